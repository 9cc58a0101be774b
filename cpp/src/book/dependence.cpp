#include "book/dependence.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/checks.hpp"
#include "book/algebra.hpp"

namespace hestoncore::detail {
namespace {

double dot(std::span<const double> a, std::span<const double> b) {
    return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
}

std::vector<double> times(std::span<const double> table, std::span<const double> x) {
    std::vector<double> result(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) {
        result[i] = dot(table.subspan(i * x.size(), x.size()), x);
    }
    return result;
}

/// Adds factor (a b' + b a').
void add_products(std::span<double> table, double factor, std::span<const double> a,
                  std::span<const double> b) {
    for (std::size_t i = 0; i < a.size(); ++i) {
        for (std::size_t j = 0; j < a.size(); ++j) {
            table[(i * a.size()) + j] += factor * ((a[i] * b[j]) + (a[j] * b[i]));
        }
    }
}

/// The mean of 1, r, r², ... over so many terms.
double mean_power(double r, std::size_t terms) {
    const auto count = static_cast<double>(terms);
    return (1 - std::pow(r, count)) / (count * (1 - r));
}

void require_within(const char* name, double value, double least, double most) {
    if (!(value >= least && value <= most)) {
        refuse(name, " must be between ", least, " and ", most, ", but is ", value);
    }
}

}  // namespace

Dependence::Dependence(const Dynamics& given, std::vector<double> correlation,
                       std::vector<double> weights)
    : dynamics(given),
      long_run(std::move(correlation)),
      market(std::move(weights)),
      current(long_run) {
    require_count("the number of assets", size(), 1, max_assets);
    require_count("the number of correlations", long_run.size(), size() * size(), size() * size());
    require_finite("the market's weights", market);
    require_within("degrees", given.degrees, 3, 1000);
    require_within("share", given.share, 0, 0.999);
    require_within("decay", given.decay, 0, 0.9999);
    require_within("memory", given.memory, 0, 0.9999);
    require_within("after_fall", given.after_fall, 0, given.memory);
    require_within("after_rise", given.after_rise, 0, given.memory);
    for (std::size_t k = 0; k < long_run.size(); ++k) {
        require_within("a correlation", long_run[k], k % (size() + 1) == 0 ? 0.999 : -1.001, 1.001);
    }
}

void Dependence::add(Lagged combination) {
    require_within("a lag", combination.lag, -1, 2);
    for (const auto* values : {&combination.weights, &combination.loads}) {
        require_count("a lagged combination's size", values->size(), size(), size());
        require_finite("a lagged combination", *values);
    }
    lagged.push_back(std::move(combination));
}

void Dependence::update(std::span<const double> scores) {
    const std::size_t n = size();
    std::vector<double> z(n);
    std::vector<double> w(n);
    std::vector<std::size_t> missing;
    for (std::size_t i = 0; i < n; ++i) {
        if (std::isnan(scores[i])) {
            missing.push_back(i);
        } else {
            z[i] = std::clamp(scores[i], -farthest_score, farthest_score);
            w[i] = market[i];
        }
    }
    const auto [degrees, share, decay, memory, after_fall, after_rise] = dynamics;
    double news = 0;
    if (const double expected = dot(w, times(current, w)); expected > 1e-9) {
        const double move = dot(w, z);
        const double square = std::min(move * move / expected, 4 * farthest_score * farthest_score);
        news = (move < 0 ? after_fall : after_rise) * (square - market_variance);
    }
    market_variance = 1 + (memory * (market_variance - 1)) + news;
    if (!missing.empty()) {
        filler_ = GapFiller::for_gaps(long_run, missing, filler_);
        filler_->fill(z);
    }
    for (std::size_t i = 0; i < n; ++i) {
        for (std::size_t j = 0; j < n; ++j) {
            double& q = current[(i * n) + j];
            q += (1 - decay) * (((1 - share) * long_run[(i * n) + j]) + (share * z[i] * z[j]) - q);
        }
    }
    if (!missing.empty()) {
        filler_->add_doubt((1 - decay) * share, current);
    }
}

std::vector<double> Dependence::correlation(std::size_t horizon) const {
    const std::size_t n = size();
    const double kept = mean_power(1 - ((1 - dynamics.decay) * (1 - dynamics.share)), horizon);
    std::vector<double> result(n * n);
    for (std::size_t k = 0; k < result.size(); ++k) {
        result[k] = long_run[k] + (kept * (current[k] - long_run[k]));
    }
    const std::vector<double> loads = times(result, market);
    const double excess = mean_power(dynamics.memory, horizon) * (market_variance - 1) /
                          std::max(dot(market, loads), 1e-9);
    add_products(result, excess / 2, loads, loads);
    for (const auto& [lag, weights, own_loads] : lagged) {
        // z becomes z + a loads (weights' z).
        const double a = std::sqrt(1 + ((1 - (1 / static_cast<double>(horizon))) * lag)) - 1;
        if (a != 0) {
            const std::vector<double> covariances = times(result, weights);
            add_products(result, a, own_loads, covariances);
            add_products(result, a * a * dot(weights, covariances) / 2, own_loads, own_loads);
        }
    }
    std::vector<double> scales(n);
    for (std::size_t i = 0; i < n; ++i) {
        scales[i] = 1 / std::sqrt(std::max(result[i * (n + 1)], 1e-12));
    }
    for (std::size_t i = 0; i < n; ++i) {
        for (std::size_t j = 0; j < n; ++j) {
            double& q = result[(i * n) + j];
            q = i == j ? 1 : std::clamp(q * (scales[i] * scales[j]), -1.0, 1.0);
        }
    }
    return result;
}

}  // namespace hestoncore::detail
