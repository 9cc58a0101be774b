// The given assets come first in L, so their variables fix the first entries of sqrt(spread / c) e.
// Each adds a degree of freedom, and its square to the spread.
//
// A move beyond `last_stress_score` is taken as one at that score, stretched. Other assets share
// the stretch as far as they share the variance, which is by their squared correlation with it.
#include "book/copula.hpp"

#include <algorithm>
#include <cmath>

#include "book/algebra.hpp"

namespace hestoncore::detail {
namespace {

constexpr double last_stress_score = 5;  // A chance of 3e-7, short of `last_score`.

struct Given {
    double score;
    double stretch;
};

Given given_by(const Move& move, const Marginal& marginal) {
    const double median = marginal.log_return(0);
    const double x = std::log1p(move.simple_return);
    const double edge = marginal.log_return(std::copysign(last_stress_score, x - median));
    const auto quantile = [&](double score) { return marginal.log_return(score); };
    return {solve_rising(quantile, x, last_stress_score),
            std::max((x - median) / (edge - median), 1.0)};
}

}  // namespace

Copula::Copula(std::span<const double> correlation, const StudentTable& places,
               std::span<const Move> moves, std::span<const Marginal> marginals)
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
    stretches.assign(assets.size(), 1);
    const double farthest = places.student(last_stress_score);
    for (std::size_t j = 0; j < given; ++j) {
        const auto [score, stretch] = given_by(moves[j], marginals[order[j]]);
        // A move may also be far out only beside the earlier ones, as when twins part.
        const double innovation = (places.student(score) - means[j]) / root[(j * n) + j];
        if (stretch > 1 || std::abs(innovation) > farthest) {
            beyond_model.push_back(order[j]);
        }
        const double kept = std::clamp(innovation, -farthest, farthest);
        spread += kept * kept;
        for (std::size_t i = j + 1; i < n; ++i) {
            means[i] += root[(i * n) + j] * kept;
        }
        for (std::size_t i = 0; i < assets.size(); ++i) {
            const double rho = correlation[(assets[i] * n) + order[j]];
            stretches[i] = std::max(stretches[i], 1 + ((stretch - 1) * rho * rho));
        }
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
