#pragma once

#include <functional>
#include <iosfwd>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "book/dependence.hpp"
#include "hestoncore/pricing.hpp"
#include "risk/tracker/state.hpp"

namespace hestoncore::detail {

/// A return that spans more missing or skipped prices than this says too little about any one step
/// to be paired with the other assets' returns.
inline constexpr std::uint64_t most_missing_paired = 2;

/// An asset whose log returns are nearly `ratio` times its leader's. Two fits of them differ by
/// more than the assets do, so a twin's scores and forecasts come from its leader's tracker.
struct Twin {
    std::size_t asset;
    std::size_t leader;
    double ratio;
};

/// The market's smile of an asset, with the tracker's price and variance when it was taken.
struct MarkedSmile {
    PricingModel model;
    double close;
    double variance;
};
/// By the asset's name.
using MarkedSmiles = std::map<std::string, MarkedSmile>;

/// What is behind a `Book`. A state never changes, so copies share its trackers.
struct BookState {
    /// Every tracker must have a price.
    BookState(std::vector<std::string> given_names,
              std::vector<std::shared_ptr<const TrackerState>> given_trackers, Dependence joined);

    [[nodiscard]] std::size_t size() const { return names.size(); }
    void require_asset(std::size_t asset) const;
    /// Throws InputError if there is no such asset.
    [[nodiscard]] const TrackerState& tracker(std::size_t asset) const {
        require_asset(asset);
        return *trackers[asset];
    }

    /// For a state that nothing shares yet. A leader is no twin, and a twin has one leader.
    void add(const Twin& twin);
    void add_fixed(const std::string& name, double price);
    void mark(std::size_t asset, const PricingModel& smile);

    /// The twins whose own filtered variance is still near `ratio`² times their leader's.
    [[nodiscard]] std::vector<Twin> close_twins() const;

    /// The state one step on, as in `Book::update_bars`.
    [[nodiscard]] BookState after(std::span<const Row> rows, std::span<const std::size_t> closed,
                                  const Execution& execution) const;

    /// For a state that nothing shares yet.
    void change_reader(std::size_t asset, const std::function<void(StepReader&)>& change);

    /// Calls `task(asset)` for each, on any threads. An InputError gets the asset's name.
    void for_each_asset(const Execution& execution,
                        const std::function<void(std::size_t)>& task) const;

    std::vector<std::string> names;
    std::vector<std::shared_ptr<const TrackerState>> trackers;
    Dependence dependence;
    std::vector<Twin> twins;
    /// Prices that never move, by name. These are not among the assets.
    std::map<std::string, double> fixed;
    MarkedSmiles smiles;
    /// The updates so far. Each step's scenarios have random numbers of their own.
    std::uint64_t steps = 0;
    /// Of the latest update, with NaN where there was none. They are not saved.
    std::vector<double> scores;
    std::string export_date;
};

class TextReader;
void write_smiles(const BookState& state, std::ostream& output);
MarkedSmiles read_smiles(TextReader& text);
void write_book(const BookState& state, std::ostream& output);
BookState read_book(std::istream& input);

}  // namespace hestoncore::detail
