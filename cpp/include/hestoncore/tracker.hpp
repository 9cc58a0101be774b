#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <iosfwd>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "hestoncore/model.hpp"

namespace hestoncore {

namespace detail {
class TrackerState;
}

struct TrackerSettings {
    /// For each model.
    std::size_t particles = 1000;
    std::uint64_t seed = 0;
};

/// A step's prices, for a model that observes more than the close. Zero or NaN is a missing value.
struct Bar {
    double close;
    double high = 0;
    double low = 0;
    /// The realized variance of the step's log returns, not annualised.
    double rv = 0;
    /// The implied volatility at the close, annualised, in percent or as a fraction.
    double implied = 0;
    /// On the market's own clock, for a model with events or a pattern. Without it, the bar is
    /// taken for the next one of the market's usual week.
    std::optional<std::chrono::local_seconds> time = std::nullopt;
};

/// An announcement that is known in advance.
struct Event {
    /// On the market's own clock. For daily prices only the day matters.
    std::chrono::local_seconds time;
    /// Whether it comes after that day's close, and so moves the next step.
    bool after_close = false;
    /// One of those that the model was fitted to, by default the first. A "holiday" says instead
    /// that the market is closed that day.
    std::string kind{};  // NOLINT(readability-redundant-member-init): callers may leave it out.
};

/// Follows the variance one price at a time, at constant cost. Separate trackers are safe on
/// separate threads, and so are const calls on one. A call that throws changes nothing.
class Tracker {
   public:
    explicit Tracker(const Model& model, const TrackerSettings& settings = {});
    /// Equally likely models with one `dt`, such as posterior draws. They stay equally likely.
    explicit Tracker(std::span<const Model> models, const TrackerSettings& settings = {});
    /// Follows Heston or Bates models in continuous time, with no particles and no randomness.
    static Tracker continuous(const Model& model);
    static Tracker continuous(std::span<const Model> models);
    Tracker(const Tracker& other);
    Tracker(Tracker&& other) noexcept;
    Tracker& operator=(const Tracker& other);
    Tracker& operator=(Tracker&& other) noexcept;
    ~Tracker();

    /// Takes the next price; the first one only sets the level. NaN is a missing price.
    /// It allocates nothing, except after missing prices in continuous time.
    void update(double price);
    /// The same with the rest of the bar, of which a model ignores what it does not observe. A
    /// high and low are skipped if they do not contain the close, or have often missed it lately.
    void update_bar(const Bar& bar);
    /// Lets one step pass without a price. The next price then spans all the steps since the last.
    void skip();

    /// Each share becomes so many, such as 4 or 0.1, and the next price is for a new one.
    void split(double shares);

    /// Adds events that lie ahead. One within a third of its kind's usual interval of a date that
    /// is scheduled replaces it. Throws InputError if the model has no such kind.
    void schedule(std::span<const Event> events);
    /// False if the schedule has run out: some kind of event has no date ahead, or one more is due
    /// within so many steps. A forecast then understates the risk.
    [[nodiscard]] bool is_scheduled(std::size_t horizon = 1) const;

    /// How far out a next price would be, as the normal score of its return: negative for a fall,
    /// and at most 37 in size. After missing prices, the return is scaled to one step. Ask before
    /// `update`, to catch a misprint. Before the first price it is zero.
    [[nodiscard]] double surprise(double price) const;

    /// The mean annualised variance behind the latest step. Before any, that behind the first.
    [[nodiscard]] double variance() const;
    /// The chance that the latest step held a jump.
    [[nodiscard]] double jump_probability() const;
    [[nodiscard]] std::optional<double> price() const;
    /// How many prices on end have repeated it. Several are a sign of a stale feed. An exported
    /// "auto" leaves them out, and other models read them as a variance near zero.
    [[nodiscard]] std::size_t unchanged() const;
    /// Without any parts.
    [[nodiscard]] std::span<const Model> models() const;
    [[nodiscard]] bool is_continuous() const;

    /// Writes the whole state as text. On one instruction set, a tracker that is read from it
    /// continues with the same bits.
    void write(std::ostream& output) const;
    static Tracker read(std::istream& input);

    /// For the library's own forecasts.
    [[nodiscard]] const detail::TrackerState& state() const;

   private:
    explicit Tracker(std::unique_ptr<detail::TrackerState> state);

    std::unique_ptr<detail::TrackerState> state_;
};

}  // namespace hestoncore
