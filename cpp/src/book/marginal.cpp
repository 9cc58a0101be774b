#include "book/marginal.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "base/distributions.hpp"
#include "base/parallel.hpp"

namespace hestoncore::detail {
namespace {

using Knot = Marginal::Knot;

/// A knot's height is asinh(log return / unit). Exact knots start this far apart in it. A span is
/// halved, up to so many times, while its middle's normal score is this far off the chord.
constexpr double first_spacing = 0.7;
constexpr int most_halvings = 10;
constexpr double most_bend = 0.025;
/// Beyond this normal score, a chance of 3e-5, ten times the bend is allowed.
constexpr double far_score = 4;
/// Simulated knots are this far apart in score, and have at least so many paths beyond them.
constexpr double score_spacing = 0.25;
constexpr double fewest_beyond = 8;

/// Appends the knots after `low`, up to `high`.
// NOLINTNEXTLINE(misc-no-recursion): `halvings` bounds the depth.
void refine(const auto& knot_at, Knot low, Knot high, int halvings, std::vector<Knot>& knots) {
    if (halvings == 0 || high.score < -last_score || low.score > last_score) {
        knots.push_back(high);
        return;
    }
    const Knot middle = knot_at((low.height + high.height) / 2);
    const bool is_far = high.score < -far_score || low.score > far_score;
    const double bend = std::abs(middle.score - ((low.score + high.score) / 2));
    const int left = bend > (is_far ? 10 : 1) * most_bend ? halvings - 1 : 0;
    refine(knot_at, low, middle, left, knots);
    refine(knot_at, middle, high, left, knots);
}

/// Puts the values at some ascending ranks where a sort would. `values` begins at rank `offset`.
// NOLINTNEXTLINE(misc-no-recursion): each call halves the ranks.
void select(std::span<float> values, std::span<const std::size_t> ranks, std::size_t offset) {
    if (!ranks.empty()) {
        const std::size_t half = ranks.size() / 2;
        const std::size_t pivot = ranks[half] - offset;
        std::ranges::nth_element(values, values.begin() + static_cast<std::ptrdiff_t>(pivot));
        select(values.first(pivot), ranks.first(half), offset);
        select(values.subspan(pivot + 1), ranks.subspan(half + 1), offset + pivot + 1);
    }
}

}  // namespace

Marginal::Marginal(const std::vector<Knot>& knots, double unit) : unit_(unit) {
    for (const Knot& knot : knots) {
        if (knots_.empty() || knot.score > knots_.back().score + 1e-9) {
            knots_.push_back(knot);
        }
    }
    if (knots_.size() < 2) {
        refuse("its forecast has no spread");
    }
    const auto chord = [&](std::size_t a, std::size_t b) {
        return (knots_[b].height - knots_[a].height) / (knots_[b].score - knots_[a].score);
    };
    // Each slope is a parabola's through three knots, held low enough that the spline rises.
    const std::size_t last = knots_.size() - 1;
    for (std::size_t k = 1; k < last; ++k) {
        const double before = chord(k - 1, k);
        const double after = chord(k, k + 1);
        knots_[k].slope = std::min({before + after - chord(k - 1, k + 1), 3 * before, 3 * after});
    }
    // The outermost quantiles of a sample are noisy, so its ends' slopes come from several.
    const std::size_t reach = std::min<std::size_t>(last, 3);
    knots_[0].slope = std::min(chord(0, reach), 3 * chord(0, 1));
    knots_[last].slope = std::min(chord(last - reach, last), 3 * chord(last - 1, last));
}

Marginal Marginal::exact(const ReturnMixture& law, double dt) {
    const double unit = law.volatility() * std::sqrt(dt);
    const auto knot_at = [&](double height) {
        return Knot{law.normal_score(unit * std::sinh(height)), height};
    };
    constexpr double highest = 30;
    std::vector<Knot> coarse{knot_at(0)};
    while (coarse.front().score > -last_score && coarse.front().height > -highest) {
        coarse.insert(coarse.begin(), knot_at(coarse.front().height - first_spacing));
    }
    while (coarse.back().score < last_score && coarse.back().height < highest) {
        coarse.push_back(knot_at(coarse.back().height + first_spacing));
    }
    std::vector<Knot> knots{coarse[0]};
    for (std::size_t k = 1; k < coarse.size(); ++k) {
        refine(knot_at, coarse[k - 1], coarse[k], most_halvings, knots);
    }
    return {knots, unit};
}

Marginal Marginal::simulated(const TrackerState& tracker, std::size_t horizon, std::size_t paths,
                             const Random& random, const Execution& execution) {
    const auto own = tracker.paths({.horizon = horizon, .paths = paths});
    for (std::size_t step = 0; step < horizon; ++step) {
        poll(execution);
        own->advance(random.split(step), 1);
    }
    std::vector<float> returns(own->size());
    double bounded_gain = 0;
    for (std::size_t path = 0; path < returns.size(); ++path) {
        returns[path] = static_cast<float>(own->log_return(path));
        bounded_gain += own->was_bounded(path) ? std::max(std::expm1(returns[path]), 0.0F) : 0;
    }
    const auto count = static_cast<double>(returns.size());
    const int reach = static_cast<int>(-normal_quantile(fewest_beyond / count) / score_spacing);
    std::vector<std::size_t> ranks;
    for (int k = -reach; k <= reach; ++k) {
        ranks.push_back(static_cast<std::size_t>(count * normal_cdf(k * score_spacing)));
    }
    select(returns, ranks, 0);
    // Twice the standard deviation of a normal law, which is then nearly straight too.
    const std::size_t middle = ranks.size() / 2;
    const auto one = static_cast<std::size_t>(1 / score_spacing);
    const double unit =
        std::max<double>(returns[ranks[middle + one]] - returns[ranks[middle - one]], 1e-30);
    std::vector<Knot> knots;
    knots.reserve(ranks.size());
    for (const std::size_t rank : ranks) {
        knots.push_back({normal_quantile((static_cast<double>(rank) + 0.5) / count),
                         std::asinh(returns[rank] / unit)});
    }
    Marginal marginal(knots, unit);
    marginal.ceiling_ = std::max<double>(marginal.ceiling_, std::ranges::max(returns));
    marginal.bounded_from_ = marginal.ceiling_;
    if (bounded_gain > 0) {
        std::ranges::sort(returns, std::greater{});
        for (std::size_t rank = 0; rank < returns.size() && bounded_gain > 0; ++rank) {
            marginal.bounded_from_ = returns[rank];
            bounded_gain -= std::expm1(returns[rank]);
        }
    }
    return marginal;
}

Marginal Marginal::times(double ratio) const {
    Marginal scaled = *this;
    scaled.unit_ *= std::abs(ratio);
    if (ratio < 0) {
        std::ranges::reverse(scaled.knots_);
        for (Knot& knot : scaled.knots_) {
            knot = {-knot.score, -knot.height, knot.slope};
        }
    }
    return scaled;
}

double Marginal::log_return(double score) const {
    const auto next = std::ranges::upper_bound(knots_, score, {}, &Knot::score);
    if (next == knots_.begin() || next == knots_.end()) {
        const Knot& end = next == knots_.begin() ? knots_.front() : knots_.back();
        return unit_ * std::sinh(end.height + (end.slope * (score - end.score)));
    }
    const Knot& low = *std::prev(next);
    const double width = next->score - low.score;
    const double rise = next->height - low.height;
    const double t = (score - low.score) / width;
    const double bulge =
        ((1 - t) * ((low.slope * width) - rise)) - (t * ((next->slope * width) - rise));
    return unit_ * std::sinh(low.height + (t * rise) + (t * (1 - t) * bulge));
}

}  // namespace hestoncore::detail
