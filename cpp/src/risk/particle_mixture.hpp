#pragma once

#include <vector>

#include "filters/particle/particle_filter.hpp"
#include "risk/return_mixture.hpp"

namespace hestoncore::detail {

/// The step law's return, mixed over some filters' particles.
class ParticleMixture final : public ReturnMixture {
   public:
    ParticleMixture(std::span<const ParticleFilter> filters, double dt, const Known& known);

    [[nodiscard]] double volatility() const override;

   private:
    /// Particles of one model with nearly the same variance, in units of its theta.
    struct Bin {
        std::size_t model;
        double share;
        double variance;
    };

    [[nodiscard]] double tail_beyond(double log_return, double sign) const override;
    [[nodiscard]] Tail tail_at(double log_return, double sign) const override;
    [[nodiscard]] double log_density_at(double log_return) const override;

    std::vector<ScaledModel> models_;
    std::vector<Bin> bins_;
    std::size_t particles_;
};

}  // namespace hestoncore::detail
