// The plain filter's stages, twisted by a guide.
#pragma once

#include "filters/guided/batch_kernels.hpp"
#include "filters/guided/twist.hpp"

namespace hestoncore::HESTONCORE_ISA {

struct TwistedWeights {
    Twist twist;
    const float* log2_carried;

    [[nodiscard]] HESTONCORE_INLINE Floats log2_weight(std::size_t j, Floats variance) const {
        return load<Floats>(log2_carried + j) +
               twist.log2_information(twist.position(sqrt(variance)));
    }
    HESTONCORE_INLINE static void keep(std::size_t /*j*/, Floats /*log2_weight*/) {}
};

inline Extent twisted_log_weights(const ParticleStep& step, const GuideStep& guide,
                                  const Particles& particles, Range range) {
    return weigh_any_branches(step, particles, range,
                              TwistedWeights{{guide, step.law.base}, particles.log2_carried});
}

inline void twisted_propagate(const ParticleStep& step, const GuideStep& guide,
                              const Particles& particles, Range range) {
    const Twist twist(guide, step.law.base);
    with_variant(step.law.features,
                 [&](auto kind) { move_particles<decltype(kind)>(step, particles, range, twist); });
}

inline constexpr detail::GuidedKernels guided_table{
    .log_weights = twisted_log_weights, .propagate = twisted_propagate, .batch_step = batch_step};

}  // namespace hestoncore::HESTONCORE_ISA
