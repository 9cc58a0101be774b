// The given assets come first in L, so their variables fix the first entries of sqrt(spread / c) e.
// Each adds a degree of freedom, and its square to the spread.
//
// In a Student copula a large move can only come from a large common scale, which then widens every
// other asset's own noise in proportion. Real crashes do not: shares fall by their betas, with
// about twice their usual noise. So the copula takes a move only up to `edge_score`. Its excess
// beyond that reaches the others by regression, with the betas of ordinary times, and widens their
// noise far less.
#include "book/copula.hpp"

#include <algorithm>
#include <cmath>

#include "book/algebra.hpp"

namespace hestoncore::detail {
namespace {

constexpr double edge_score = 2.33;      // A chance of 1%.
constexpr double last_stress_score = 5;  // A chance of 3e-7, short of `last_score`.

/// What a standard deviation of excess adds to the spread. With it, shares' ranges on the S&P 500's
/// largest days are about as wide as the real ones.
constexpr double widening = 4;

struct Given {
    double score;
    double excess;
    bool is_beyond_model;
};

Given given_by(const Move& move, const Marginal& marginal, double unit) {
    const auto quantile = [&](double score) { return marginal.log_return(score); };
    const double x = std::log1p(move.simple_return);
    const double held = std::clamp(x, quantile(-edge_score), quantile(edge_score));
    return {solve_rising(quantile, held, edge_score), (x - held) / unit,
            x < quantile(-last_stress_score) || x > quantile(last_stress_score)};
}

}  // namespace

Copula::Copula(std::span<const double> correlation, const StudentTable& places,
               std::span<const Move> moves, std::span<const Marginal> marginals,
               std::span<const double> units)
    : width(round_up(marginals.size() - moves.size(), asset_block)),
      degrees(places.degrees() + static_cast<double>(moves.size())),
      spread(places.degrees()) {
    const std::size_t n = marginals.size();
    const std::size_t given = moves.size();
    std::vector<std::size_t> order(given);
    std::ranges::transform(moves, order.begin(), &Move::asset);
    for (std::size_t i = 0; i < n; ++i) {
        if (std::ranges::find(moves, i, &Move::asset) == moves.end()) {
            assets.push_back(i);
            order.push_back(i);
        }
    }
    const std::vector<double> root = lower_root(correlation, order);
    std::vector<double> means(n);
    std::vector<double> excesses(n);
    const double farthest = places.student(last_stress_score);
    for (std::size_t j = 0; j < given; ++j) {
        const auto [score, excess, is_beyond] =
            given_by(moves[j], marginals[order[j]], units[order[j]]);
        // A move may also be far out only beside the earlier ones, as when twins part.
        const double innovation = (places.student(score) - means[j]) / root[(j * n) + j];
        const double further = (excess - excesses[j]) / root[(j * n) + j];
        const double most = std::abs(excess) + farthest;
        if (is_beyond || std::abs(innovation) > farthest || std::abs(further) > most) {
            beyond_model.push_back(order[j]);
        }
        const double kept = std::clamp(innovation, -farthest, farthest);
        const double beyond = std::clamp(further, -most, most);
        spread += (kept * kept) + (widening * std::abs(beyond));
        for (std::size_t i = j + 1; i < n; ++i) {
            means[i] += root[(i * n) + j] * kept;
            excesses[i] += root[(i * n) + j] * beyond;
        }
    }
    additions.resize(assets.size());
    for (std::size_t i = 0; i < assets.size() && given > 0; ++i) {
        additions[i] = excesses[given + i] * units[assets[i]];
    }
    shifts.assign(means.begin() + static_cast<std::ptrdiff_t>(given), means.end());
    loads.resize(width * width);
    for (std::size_t i = 0; i < assets.size(); ++i) {
        for (std::size_t j = 0; j <= i; ++j) {
            loads[(i * width) + j] = static_cast<float>(root[((given + i) * n) + given + j]);
        }
    }
}

}  // namespace hestoncore::detail
