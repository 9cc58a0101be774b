#include "filters/square_root/bridge_weights.hpp"

namespace hestoncore::detail {

WeightTotal add_densities(const Factors& factors, JumpCounts::Likely likely, double log_return,
                          const Bridges& bridges, Log2Scale log2, float* weights) {
    const Diffusion& model = factors.model();
    const double root = std::sqrt(bridges.unit);
    const double drift = (model.mu * model.dt) + (model.beta * bridges.level * bridges.unit);
    WeightTotal found;
    for (std::size_t jumps = 0; jumps <= likely.last; ++jumps) {
        const auto n = static_cast<double>(jumps);
        const BridgeStep step{
            bridges.mean.data(),
            bridges.variance,
            to_float((log_return - drift - (n * model.jumps.mean)) / root),
            to_float(bridges.level + (n * model.jumps.sd * model.jumps.sd / bridges.unit)),
            to_float(model.beta * root),
            to_float(factors.jump_counts().log_chance(jumps) * std::numbers::log2e),
            log2.peak,
            log2.scale + (jumps == likely.last ? likely.log2_gain : 0)};
        found.include(square_root_kernels().weigh_bridges(step, weights, bridges.mean.size()));
    }
    return found;
}

}  // namespace hestoncore::detail
