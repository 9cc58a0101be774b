// Resampling of arbitrary arrays at arbitrary points, in double precision. The filters use
// cloud_resampler.cpp, which does the same for their own particles and evenly spaced points.
#include "hestoncore/resample.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <tuple>

#include "checks.hpp"
#include "sorter.hpp"

namespace hestoncore {
namespace {

/// The stable order of `values`. The vector sort does nearly all of it, on keys that hold a coarse
/// value above the index; a comparison sort then settles equal coarse values.
std::vector<std::uint32_t> ascending_order(std::span<const double> values) {
    const auto index_bits = static_cast<unsigned>(std::bit_width(values.size()));
    const auto [low, high] = std::ranges::minmax(values);
    const double half_range = (high / 2) - (low / 2);
    const double levels = 0xFFFFFFFFU >> index_bits;
    detail::Sorter sorter(values.size(), 1);
    for (std::uint32_t i = 0; i < values.size(); ++i) {
        const double place = half_range > 0 ? ((values[i] / 2) - (low / 2)) / half_range : 0;
        sorter.keys()[i] =
            (static_cast<std::uint32_t>(std::min(place, 1.0) * levels) << index_bits) | i;
    }
    const std::span keys(sorter.sort(index_bits / 8 * 8), values.size());
    std::vector<std::uint32_t> order(values.size());
    std::ranges::transform(keys, order.begin(),
                           [&](std::uint32_t key) { return key & ((1U << index_bits) - 1); });
    for (std::size_t begin = 0, end = 1; end <= keys.size(); ++end) {
        if (end == keys.size() || (keys[end] ^ keys[begin]) >> index_bits != 0) {
            std::ranges::sort(std::span(order).subspan(begin, end - begin), {},
                              [&](std::uint32_t i) { return std::tuple(values[i], i); });
            begin = end;
        }
    }
    return order;
}

/// The largest weight, by which all are divided so that their sum cannot overflow.
double checked_scale(std::span<const double> weights) {
    detail::require_non_negative("weights", weights);
    const double largest = std::ranges::max(weights);
    if (largest == 0) {
        detail::refuse("weights are all zero; at least one must be positive");
    }
    return largest;
}

/// Finds the segment of a CDF that holds a probability, in constant expected time, through a table
/// of where evenly spaced probabilities fall. A segment without mass is never the answer.
class Inverter {
   public:
    explicit Inverter(std::vector<double> masses)
        : cdf_(std::move(masses)), hints_(cdf_.size() + 1) {
        std::partial_sum(cdf_.begin(), cdf_.end(), cdf_.begin());
        const double total = cdf_.back();
        cdf_.erase(std::ranges::lower_bound(cdf_, total) + 1, cdf_.end());
        for (double& probability : cdf_) {
            probability /= total;
            ++hints_[bucket(probability) + 1];
        }
        std::partial_sum(hints_.begin(), hints_.end(), hints_.begin());
    }

    [[nodiscard]] std::size_t segment(double probability) const {
        const std::size_t b = bucket(probability);
        const auto found =
            std::upper_bound(cdf_.begin() + hints_[b], cdf_.begin() + hints_[b + 1], probability);
        return std::min(static_cast<std::size_t>(found - cdf_.begin()), cdf_.size() - 1);
    }

    /// How far through its segment a probability lies.
    [[nodiscard]] double fraction(std::size_t segment, double probability) const {
        const double before = segment == 0 ? 0 : cdf_[segment - 1];
        return cdf_[segment] > before ? (probability - before) / (cdf_[segment] - before) : 1;
    }

   private:
    [[nodiscard]] std::size_t bucket(double probability) const {
        return static_cast<std::size_t>(probability * static_cast<double>(hints_.size() - 2));
    }

    std::vector<double> cdf_;
    std::vector<std::int32_t> hints_;
};

}  // namespace

std::vector<double> connected_quantiles(std::span<const double> values,
                                        std::span<const double> weights,
                                        std::span<const double> points) {
    detail::require_finite("values", values);
    detail::require_probabilities("uniforms", points);
    if (weights.size() != values.size()) {
        detail::refuse("weights must have one entry per value: expected ", values.size(),
                       ", but got ", weights.size());
    }
    const double scale = checked_scale(weights);
    std::vector<double> result(points.size(), values[0]);
    if (values.size() == 1) {
        return result;
    }
    const std::vector<std::uint32_t> order = ascending_order(values);
    const auto weight = [&](std::size_t rank) { return weights[order[rank]] / scale; };
    std::vector<double> masses(values.size() - 1);
    for (std::size_t j = 0; j < masses.size(); ++j) {
        masses[j] = weight(j) + weight(j + 1);
    }
    masses.front() += weight(0);
    masses.back() += weight(masses.size());

    const Inverter inverter(std::move(masses));
    std::ranges::transform(points, result.begin(), [&](double point) {
        const std::size_t j = inverter.segment(point);
        return std::lerp(values[order[j]], values[order[j + 1]], inverter.fraction(j, point));
    });
    return result;
}

std::vector<std::int64_t> ancestors(std::span<const double> weights,
                                    std::span<const double> points) {
    detail::require_probabilities("uniforms", points);
    const double scale = checked_scale(weights);
    std::vector<double> masses(weights.size());
    std::ranges::transform(weights, masses.begin(), [&](double weight) { return weight / scale; });
    const Inverter inverter(std::move(masses));
    std::vector<std::int64_t> result(points.size());
    std::ranges::transform(points, result.begin(), [&](double point) {
        return static_cast<std::int64_t>(inverter.segment(point));
    });
    return result;
}

}  // namespace hestoncore
