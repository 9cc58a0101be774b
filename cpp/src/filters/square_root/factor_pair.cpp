#include "filters/square_root/factor_pair.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace hestoncore::detail {
namespace {

/// At a resolution of one, levels lie this far apart in the log of h1 plus the least h2.
constexpr double level_spacing = 0.28;
/// And knots this far apart in the log of a large return.
constexpr double knot_spacing = 0.07;
/// This share of the long-run variance is added to the least h2, which bounds the levels' number.
constexpr double least_offset = 1e-3;

}  // namespace

FactorPair::FactorPair(const Diffusion& model, const Quadrature& quadrature)
    : factors_(model, quadrature.depth),
      unit_(total_theta(model) * model.dt),
      negligible_(static_cast<float>(std::max(std::exp(-quadrature.depth) / 64, 0x1p-40))),
      fast_(factors_[1], 0, quadrature),
      diagonals_(fast_),
      row_size_(round_up(fast_.size(), max_lanes) + max_lanes),
      knot_spacing_(knot_spacing / quadrature.resolution) {
    const Nodes slow(factors_[0], 0, quadrature);
    tabulate_fast(fast_);
    tabulate_slow(slow, level_spacing / quadrature.resolution, 16 * negligible_);
    records_.resize((levels_.size() * chance_.size()) + max_lanes);
    mass_.resize(slow.size() * row_size_);
    for (std::size_t i = 0; i < slow.size(); ++i) {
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
    const double least_slow = std::ranges::min(slow.moves(), {}, &Bridge::mean).mean;
    const double offset = std::ranges::min(mean_) + least_offset;
    knot_scale_ = std::sqrt(unit_ * (offset + (least_slow / unit_)));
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
        std::erase_if(own,
                      [&](const auto& term) { return !(std::abs(term.second) > least_weight); });
        Arrival& arrival = arrivals_.emplace_back();
        for (const auto& [key, weight] : own) {
            arrival.sources.include({key.first, key.first + 1});
            arrival.levels.include({key.second, key.second + 1});
        }
        const std::size_t sources = arrival.sources.size();
        arrival.weights.resize(own.empty() ? 0 : sources * arrival.levels.size());
        for (const auto& [key, weight] : own) {
            arrival.weights[((key.second - arrival.levels.begin) * sources) + key.first -
                            arrival.sources.begin] = static_cast<float>(weight);
        }
        arrival.rows = rows;
        rows += own.empty() ? 0 : arrival.levels.size() * row_size_;
        while (levels_.size() < arrival.levels.end) {
            levels_.push_back((lowest * std::exp(spacing * static_cast<double>(levels_.size()))) -
                              offset);
        }
    }
    rows_.resize(rows);
}

Range FactorPair::sum_rows() {
    Range levels{levels_.size(), 0};
    for (const Arrival& arrival : arrivals_) {
        if (is_reached(arrival)) {
            const PairSums sums{arrival.weights.data(), arrival.levels.size(),
                                arrival.sources.size(), row_size_};
            square_root_kernels().sum_slow_moves(sums, &mass_[arrival.sources.begin * row_size_],
                                                 fast_.size(), &rows_[arrival.rows]);
            levels.include(arrival.levels);
        }
    }
    return levels;
}

float FactorPair::weigh(std::size_t level, double log_return, Log2Scale log2,
                        float* records) const {
    std::fill_n(records, chance_.size(), 0.0F);
    const WeightTotal found =
        add_densities(factors_, {factors_.jump_counts().most(), 0}, log_return,
                      {mean_, variance_.data(), unit_, levels_[level]}, log2, records);
    for (std::size_t i = 0; i < chance_.size(); ++i) {
        // The floor keeps the sums' products from turning subnormal.
        records[i] = std::max(records[i], 0x1p-10F) * chance_[i];
    }
    return found.peak;
}

const float* FactorPair::at_knot(long knot, Range levels, float log2_scale) {
    const std::size_t size = chance_.size();
    Knot& kept = knots_[knot];
    Range& known = kept.levels;
    auto& records = kept.records;
    if (!records) {
        // NOLINTNEXTLINE(*-avoid-c-arrays)
        records = std::make_unique_for_overwrite<float[]>(levels_.size() * size);
        known = {levels.begin, levels.begin};
    }
    const auto add = [&](std::size_t level) {
        // Interpolation would otherwise add this much to the density's integral.
        const double gain = 2 * (std::cosh(knot_spacing_) - 1) / (knot_spacing_ * knot_spacing_);
        const auto own = std::span(&records[level * size], size);
        weigh(level, knot_scale_ * std::sinh(knot_spacing_ * static_cast<double>(knot)),
              {0, log2_scale}, own.data());
        std::ranges::transform(own, own.begin(),
                               [=](float x) { return x * static_cast<float>(1 / gain); });
    };
    while (known.begin > levels.begin) {
        add(--known.begin);
    }
    while (known.end < levels.end) {
        add(known.end++);
    }
    return records.get();
}

void FactorPair::interpolate(Range levels, double log_return, float log2_scale) {
    const double place = std::asinh(log_return / knot_scale_) / knot_spacing_;
    const auto knot = static_cast<long>(std::floor(place));
    const std::size_t first = levels.begin * chance_.size();
    const float* const low = at_knot(knot, levels, log2_scale);
    const float* const high = at_knot(knot + 1, levels, log2_scale);
    square_root_kernels().blend(low + first, high + first,
                                static_cast<float>(place - std::floor(place)),
                                (levels.end * chance_.size()) - first, &records_[first]);
}

float FactorPair::compute(Range levels, double log_return, Log2Scale log2) {
    float peak = log2_of_nothing;
    for (std::size_t level = levels.begin; level < levels.end; ++level) {
        peak = std::max(peak, weigh(level, log_return, log2, &records_[level * chance_.size()]));
    }
    return peak;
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
}

double FactorPair::update(double log_return) {
    const Range levels = sum_rows();
    if (levels.begin >= levels.end) {
        return -HUGE_VAL;
    }
    const PairStep step{diagonals_.blocks().data(), diagonals_.blocks().size(), row_size_,
                        chance_.size()};
    Range reached{arrivals_.size(), 0};
    double total = 0;
    bool is_first = true;
    const double log_total = rescaled_log_total([&](float log2_peak, float log2_scale) {
        // A return far out, where f is steep, is weighed again without the knots.
        if (std::exchange(is_first, false)) {
            interpolate(levels, log_return, log2_scale);
        } else {
            compute(levels, log_return, {log2_peak, log2_scale});
        }
        total = 0;
        for (std::size_t node = 0; node < arrivals_.size(); ++node) {
            if (const Arrival& arrival = arrivals_[node]; is_reached(arrival)) {
                total += square_root_kernels().sum_fast_moves(
                    step, &rows_[arrival.rows], &records_[arrival.levels.begin * chance_.size()],
                    arrival.levels.size(), &mass_[node * row_size_]);
                reached = {std::min(reached.begin, node), node + 1};
            } else if (node >= active_.begin && node < active_.end) {
                std::fill_n(&mass_[node * row_size_], row_size_, 0.0F);
            }
        }
        return WeightTotal{total,
                           total > usual_total ? 0 : compute(levels, log_return, {0, log2_scale})};
    });
    active_ = reached;
    normalise(total > 0 ? total : 1);
    return log_total - (std::log(unit_) / 2);
}

}  // namespace hestoncore::detail
