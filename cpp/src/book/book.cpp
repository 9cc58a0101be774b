#include "hestoncore/book.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "book/scenarios.hpp"

namespace hestoncore {

Book::Book(std::shared_ptr<const detail::BookState> state) : state_(std::move(state)) {}

Book Book::read(std::istream& input) {
    return Book(std::make_shared<detail::BookState>(detail::read_book(input)));
}

void Book::write(std::ostream& output) const { detail::write_book(*state_, output); }
std::span<const std::string> Book::names() const { return state_->names; }

std::size_t Book::find(std::string_view name) const {
    const auto found = std::ranges::find(state_->names, name);
    if (found == state_->names.end()) {
        detail::refuse("the book has no asset '", name, "'");
    }
    return static_cast<std::size_t>(found - state_->names.begin());
}

void Book::update(std::span<const double> prices, std::span<const std::size_t> closed,
                  const Execution& execution) {
    std::vector<Bar> bars(prices.size());
    std::ranges::transform(prices, bars.begin(), [](double price) { return Bar{price}; });
    update_bars(bars, closed, execution);
}

void Book::update_bars(std::span<const Bar> bars, std::span<const std::size_t> closed,
                       const Execution& execution) {
    const std::vector<detail::Row> rows(bars.begin(), bars.end());
    state_ = std::make_shared<detail::BookState>(state_->after(rows, closed, execution));
}

std::string_view Book::export_date() const { return state_->export_date; }

double Book::surprise(std::size_t asset, double price) const {
    const detail::TrackerState& tracker = state_->tracker(asset);
    return std::isnan(price) ? 0 : tracker.surprise(price);
}

void Book::split(std::size_t asset, double shares) {
    auto next = std::make_shared<detail::BookState>(*state_);
    next->change_reader(asset, [&](detail::StepReader& reader) { reader.split(shares); });
    state_ = std::move(next);
}

void Book::schedule(std::size_t asset, std::span<const Event> events) {
    auto next = std::make_shared<detail::BookState>(*state_);
    next->change_reader(asset, [&](detail::StepReader& reader) { reader.known.schedule(events); });
    state_ = std::move(next);
}

void Book::mark(std::size_t asset, const Pricer& smile) {
    auto next = std::make_shared<detail::BookState>(*state_);
    next->mark(asset, smile.model());
    state_ = std::move(next);
}

bool Book::is_scheduled(std::size_t asset, std::size_t horizon) const {
    return state_->tracker(asset).reader.known.is_scheduled(horizon);
}

std::optional<double> Book::price(std::size_t asset) const {
    return state_->tracker(asset).reader.close;
}

std::size_t Book::unchanged(std::size_t asset) const {
    return state_->tracker(asset).reader.unchanged;
}

double Book::variance(std::size_t asset) const { return state_->tracker(asset).latest.variance; }

std::vector<double> Book::correlation() const { return state_->dependence.correlation(1); }

Scenarios Book::forecast(const ScenarioSettings& settings, const Execution& execution) const {
    return stress({}, settings, execution);
}

Scenarios Book::stress(std::span<const Move> moves, const ScenarioSettings& settings,
                       const Execution& execution) const {
    return Scenarios(std::make_shared<detail::ScenarioTable>(
        detail::draw_scenarios(*state_, moves, settings, execution)));
}

Scenarios Book::shift(std::span<const Move> moves, const ShiftSettings& settings) const {
    return Scenarios(
        std::make_shared<detail::ScenarioTable>(detail::shifted(*state_, moves, settings)));
}

}  // namespace hestoncore
