// The connected CDF (Gruszka and Szwabiński, eq. 72) on any arrays, in double precision. The
// filters use connected_cdf_kernels.hpp, which is the same law on their own particles.
#include <algorithm>
#include <bit>
#include <cmath>
#include <tuple>

#include "hestoncore/resample.hpp"
#include "resampling/inverter.hpp"
#include "resampling/sorter.hpp"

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
    const double scale = detail::checked_scale(weights);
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

    const detail::Inverter inverter(std::move(masses));
    std::ranges::transform(points, result.begin(), [&](double point) {
        const std::size_t j = inverter.segment(point);
        return std::lerp(values[order[j]], values[order[j + 1]], inverter.fraction(j, point));
    });
    return result;
}

}  // namespace hestoncore
