#pragma once

#include <cstddef>
#include <cstdint>
#include <iosfwd>
#include <memory>
#include <optional>
#include <span>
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
