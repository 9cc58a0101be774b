#include "continuous/factor_pair.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <utility>

#include "continuous/bridge_weights.hpp"

namespace hestoncore::detail {
namespace {

/// At a resolution of one, levels lie this far apart in the log of h1 plus the least h2.
constexpr double level_spacing = 0.28;
/// This share of the long-run variance is added to the least h2, which bounds the levels' number.
constexpr double least_offset = 1e-3;

}  // namespace

FactorPair::FactorPair(const Diffusion& model, const Quadrature& quadrature)
    : factors_(model, quadrature.depth),
      unit_(total_theta(model) * model.dt),
      negligible_(static_cast<float>(std::max(std::exp(-quadrature.depth) / 64, 0x1p-40))),
      fast_(factors_[1], 0, quadrature),
      diagonals_(fast_),
      row_size_(((fast_.size() + max_lanes - 1) / max_lanes * max_lanes) + max_lanes) {
    const Nodes slow(factors_[0], 0, quadrature);
    tabulate_fast(fast_);
    tabulate_slow(slow, level_spacing / quadrature.resolution, 16 * negligible_);
    records_.resize((levels_.size() * chance_.size()) + max_lanes);
    mass_.resize(slow.size() * row_size_);
    for (std::size_t i = 0; i < slow.size(); ++i) {
        slow_values_.push_back(slow.value(i) * model.dt / unit_);
        for (std::size_t j = 0; j < fast_.size(); ++j) {
            mass_[(i * row_size_) + j] =
                static_cast<float>(0x1p40 * slow.stationary()[i] * fast_.stationary()[j]);
        }
    }
    active_ = {0, slow.size()};
    normalise(0x1p40);
}

void FactorPair::tabulate_fast(const Nodes& fast) {
    const std::size_t size = diagonals_.records() * vector_kernels().lanes;
    mean_.assign(size, 1);
    variance_.assign(size, 1);
    chance_.assign(size, 0);
    fast.each_move([&](std::size_t from, std::size_t to, const Bridge& move) {
        const std::size_t at = diagonals_.place(from, to, 1);
        mean_[at] = to_float(move.mean / unit_);
        variance_[at] = to_float(move.variance / (unit_ * unit_));
        chance_[at] = move.log_density > -30 ? to_float(std::exp(move.log_density)) : 0;
    });
}

void FactorPair::tabulate_slow(const Nodes& slow, double spacing, double least_weight) {
    const double offset = std::ranges::min(mean_) + least_offset;
    // Level zero is a little above h1 = 0.
    const double lowest = offset * (1 + (spacing / 8));
    std::vector<std::map<std::pair<std::size_t, std::size_t>, double>> weights(slow.size());
    slow.each_move([&](std::size_t from, std::size_t to, const Bridge& move) {
        const double shape = std::clamp(move.mean * move.mean / move.variance, 1e-3, 1e12);
        for (const auto& [chance, ratio] : inverse_gaussian_rule(shape)) {
            const double place =
                std::min(std::log(((ratio * move.mean / unit_) + offset) / lowest), 40.0) / spacing;
            const double middle = std::max(std::round(place), 1.0);
            const double x = place - middle;
            const std::array lagrange{x * (x - 1) / 2, 1 - (x * x), x * (x + 1) / 2};
            for (std::size_t k = 0; k < lagrange.size(); ++k) {
                weights[to][{from, static_cast<std::size_t>(middle) + k - 1}] +=
                    std::exp(move.log_density) * chance * lagrange[k];
            }
        }
    });
    std::size_t rows = max_lanes;
    for (auto& own : weights) {
        std::erase_if(own, [&](const auto& term) { return !(std::abs(term.second) > least_weight); });
        Arrival& arrival = arrivals_.emplace_back();
        for (const auto& [key, weight] : own) {
            arrival.sources = {std::min(arrival.sources.begin, key.first), key.first + 1};
            arrival.levels = {std::min(arrival.levels.begin, key.second),
                              std::max(arrival.levels.end, key.second + 1)};
        }
        for (const auto& [key, weight] : own) {
            arrival.terms.push_back({key.first * row_size_,
                                     (key.second - arrival.levels.begin) * row_size_,
                                     static_cast<float>(weight)});
        }
        arrival.rows = rows;
        rows += own.empty() ? 0 : (arrival.levels.end - arrival.levels.begin) * row_size_;
        while (levels_.size() < arrival.levels.end) {
            levels_.push_back((lowest * std::exp(spacing * static_cast<double>(levels_.size()))) - offset);
        }
    }
    rows_.resize(rows);
}

Range FactorPair::sum_rows() {
    Range levels{levels_.size(), 0};
    for (const Arrival& arrival : arrivals_) {
        if (is_reached(arrival)) {
            float* const rows = &rows_[arrival.rows];
            std::fill_n(rows, (arrival.levels.end - arrival.levels.begin) * row_size_, 0.0F);
            continuous_kernels().sum_slow_moves({arrival.terms.data(), arrival.terms.size()},
                                                mass_.data(), fast_.size(), rows);
            levels = {std::min(levels.begin, arrival.levels.begin),
                      std::max(levels.end, arrival.levels.end)};
        }
    }
    return levels;
}

WeightTotal FactorPair::weigh(Range levels, double log_return, float log2_peak, float log2_scale) {
    const JumpCounts::Likely likely = factors_.jump_counts().likely(log_return, unit_ * typical_);
    const std::size_t size = chance_.size();
    WeightTotal found;
    for (std::size_t level = levels.begin; level < levels.end; ++level) {
        float* const records = &records_[level * size];
        std::fill_n(records, size, 0.0F);
        found.include(add_densities(factors_, likely, log_return,
                                    {mean_, variance_.data(), unit_, levels_[level]},
                                    {log2_peak, log2_scale}, records));
        for (std::size_t i = 0; i < size; ++i) {
            // The floor keeps the sums' products from turning subnormal.
            records[i] = std::max(records[i], 0x1p-10F) * chance_[i];
        }
    }
    return found;
}

void FactorPair::normalise(double total) {
    const auto share = static_cast<float>(1 / total);
    const auto least = static_cast<float>(total * negligible_);
    const Range reached = std::exchange(active_, {arrivals_.size(), 0});
    for (std::size_t node = reached.begin; node < reached.end; ++node) {
        std::uint32_t held = 0;
        for (float& mass : std::span(mass_).subspan(node * row_size_, row_size_ - max_lanes)) {
            mass = mass > least ? mass * share : 0;
            held |= std::bit_cast<std::uint32_t>(mass);
        }
        if (held != 0) {
            active_ = {std::min(active_.begin, node), node + 1};
        }
    }
    typical_ = factors_.model().factors[1].theta * factors_.model().dt / unit_;
    typical_ += active_.end == 0 ? 0 : slow_values_[(active_.begin + active_.end) / 2];
}

double FactorPair::update(double log_return) {
    const Range levels = sum_rows();
    const PairStep step{diagonals_.blocks().data(), diagonals_.blocks().size(), row_size_,
                        chance_.size()};
    Range reached{arrivals_.size(), 0};
    double total = 0;
    const double log_total = rescaled_log_total([&](float log2_peak, float log2_scale) {
        const float peak = weigh(levels, log_return, log2_peak, log2_scale).peak;
        total = 0;
        for (std::size_t node = 0; node < arrivals_.size(); ++node) {
            if (const Arrival& arrival = arrivals_[node]; is_reached(arrival)) {
                total += continuous_kernels().sum_fast_moves(
                    step, &rows_[arrival.rows], &records_[arrival.levels.begin * chance_.size()],
                    arrival.levels.end - arrival.levels.begin, &mass_[node * row_size_]);
                reached = {std::min(reached.begin, node), node + 1};
            } else if (node >= active_.begin && node < active_.end) {
                std::fill_n(&mass_[node * row_size_], row_size_, 0.0F);
            }
        }
        return WeightTotal{total, peak};
    });
    active_ = reached;
    normalise(total > 0 ? total : 1);
    return log_total - (std::log(unit_) / 2);
}

}  // namespace hestoncore::detail
