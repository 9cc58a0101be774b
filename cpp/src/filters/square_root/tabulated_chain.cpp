#include "filters/square_root/tabulated_chain.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace hestoncore::detail {
namespace {

/// Cells are this wide in the log of a large return, and even below this share of the mean size.
constexpr double cell_width = 0.25;
constexpr double even_below = 0.3;
/// Those on each side of zero. Returns beyond them are too rare for a table.
constexpr double cells_aside = 24;
/// A table costs about as much as this many steps without one.
constexpr std::size_t fewest_returns = 8;
/// The outer points lie this far from a cell's middle: sqrt(3 / 5) / 2.
constexpr double outer = 0.3872983346207417;
/// No parabola follows a density that changes by more than this factor between them.
constexpr double steepest = 4;
/// The tables leave out moves that a deeper quadrature would follow.
constexpr double deepest = 40;

}  // namespace

TabulatedChain::TabulatedChain(const Diffusion& model, const Quadrature& quadrature,
                               std::span<const double> log_returns)
    : chain_(model, quadrature),
      masses_(chain_.nodes(), quadrature),
      cells_(static_cast<std::size_t>(2 * cells_aside) + 1),
      padded_(chain_.nodes().size() + (3 * max_lanes)) {
    for (const double x : log_returns) {
        scale_ += even_below * std::abs(x) / static_cast<double>(log_returns.size());
    }
    for (const double x : log_returns) {
        ++cells_[static_cast<std::size_t>(place_of(x))].returns;
    }
    cells_.front().returns = cells_.back().returns = 0;
}

double TabulatedChain::place_of(double log_return) const {
    const double place = (std::asinh(log_return / scale_) / cell_width) + cells_aside + 0.5;
    return place > 0 ? std::min(place, 2 * cells_aside) : 0;
}

double TabulatedChain::return_at(double place) const {
    return scale_ * std::sinh(cell_width * (place - cells_aside - 0.5));
}

double TabulatedChain::update(double log_return) {
    const double place = place_of(log_return);
    const double middle = std::floor(place) + 0.5;
    Cell& cell = cells_[static_cast<std::size_t>(place)];
    if (cell.returns < fewest_returns || chain_.quadrature().depth > deepest) {
        return chain_.update(masses_, log_return);
    }
    if (cell.records.empty()) {
        cell.records = chain_.weights_at(
            {return_at(middle - outer), return_at(middle), return_at(middle + outer)});
    }
    const auto x = static_cast<float>((place - middle) / outer);
    std::ranges::copy(masses_.values(), padded_.begin() + max_lanes);
    const CellStep step{chain_.blocks().data(), chain_.blocks().size(),
                        cell.records.data(),    &padded_[max_lanes],
                        masses_.active(),       {x * (x - 1) / 2, 1 - (x * x), x * (x + 1) / 2}};
    const auto [total, low, high] =
        square_root_kernels().sum_tabulated(step, masses_.clear_next().data());
    if (!(total > usual_total && low < steepest * high && high < steepest * low)) {
        return chain_.update(masses_, log_return);
    }
    masses_.take_next(total);
    return std::log(total / chain_.unit()) - (CellStep::log2_scale * std::numbers::ln2);
}

}  // namespace hestoncore::detail
