#include "hestoncore/resample.hpp"
#include "resampling/inverter.hpp"

namespace hestoncore {

std::vector<std::int64_t> ancestors(std::span<const double> weights,
                                    std::span<const double> points) {
    detail::require_probabilities("uniforms", points);
    const double scale = detail::checked_scale(weights);
    std::vector<double> masses(weights.size());
    std::ranges::transform(weights, masses.begin(), [&](double weight) { return weight / scale; });
    const detail::Inverter inverter(std::move(masses));
    std::vector<std::int64_t> result(points.size());
    std::ranges::transform(points, result.begin(), [&](double point) {
        return static_cast<std::int64_t>(inverter.segment(point));
    });
    return result;
}

}  // namespace hestoncore
