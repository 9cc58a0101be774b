// How a guide changes a particle filter, which makes it a twisted one (Guarniero, Johansen and Lee,
// "The iterated auxiliary particle filter").
//
// Let g[k](v) be the density of step k's observations, f[k](v' | v) the law of the next variance
// given them, and h[k](v) > 0 the guide's backward information function. Particles are resampled
// toward h and moved by a proposal q, and at step k they weigh
//
//   w[k] = g[k](v[k]) h[k](v[k])  *  f[k-1](v[k] | v[k-1]) / (q[k-1](v[k] | v[k-1]) h[k-1](v[k-1]))
//
// where the second factor is carried from the last move. Along a path every h cancels the next
// step's 1 / h, and the last h is one, so the product of w q is the product of g f. The product of
// the mean weights is therefore the likelihood, without bias, whatever h and q. If both are exact,
// the weights after the first are constant and there is no noise.
#pragma once

#include "filters/guided/table.hpp"
#include "filters/particle/move_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::GuideStep;

/// One step of a guide, in a model's units. It is a proposal for `move_particles`.
class Twist {
   public:
    static constexpr bool weighs = true;

    template <class Real>
    HESTONCORE_INLINE Twist(const GuideStep& guide, const Coefficients<Real>& model)
        : guide_(guide),
          slope_((model.root_theta * guide.per_radius) - Floats{}),
          intercept_(all<Floats>(-guide.centre * guide.per_radius)),
          mean_variance_jump_((model.root_theta * model.root_theta * model.variance_jump) -
                              Floats{}) {}

    /// The guide's x at a volatility.
    [[nodiscard]] HESTONCORE_INLINE Floats position(Floats volatility) const {
        return clamp((volatility * slope_) + intercept_, -1, 1);
    }

    [[nodiscard]] HESTONCORE_INLINE Floats log2_information(Floats x) const {
        return polynomial(x, guide_.log2_information);
    }

    struct Shock {
        Floats shock;
        /// log2 of f / (q h).
        Floats log2_carried;
    };

    /// Turns a standard normal variable into the shock that later steps need.
    [[nodiscard]] HESTONCORE_INLINE Shock propose_shock(Floats x, Floats normal) const {
        const Floats shock = polynomial(x, guide_.shock_mean) + (guide_.shock_sd * normal);
        const Floats gain = half_log2e<float> * ((normal * normal) - (shock * shock));
        return {shock, gain + (guide_.log2_shock_sd - log2_information(x))};
    }

    /// The variable that `propose_shock` turns into a given shock.
    [[nodiscard]] HESTONCORE_INLINE Floats normal_behind(Floats x, Floats shock) const {
        return (shock - polynomial(x, guide_.shock_mean)) / guide_.shock_sd;
    }

    template <class Step>
    [[nodiscard]] HESTONCORE_INLINE Moved move(const Step& branches, Floats volatility,
                                               Bits uniform, Floats normal) const {
        const Floats x = position(volatility);
        const auto [shock, log2_carried] = propose_shock(x, normal);
        if (!branches.has_variance_jumps()) {
            return {next_at(branches, volatility, draw_branch(branches, uniform), shock),
                    log2_carried};
        }
        const Branch branch = propose_branch(branches, x, uniform);
        return {next_at(branches, volatility, branch.next, shock),
                log2_carried + branch.log2_ratio};
    }

   private:
    /// Variance jumps are drawn this much larger than they are expected to be, which bounds their
    /// weights.
    static constexpr float jump_widening = 1.2F;

    struct Branch {
        Gaussian<Floats> next;
        Floats log2_ratio;  ///< f / q
    };

    /// A variance jump shows only in later returns, so the guide proposes the jumps too: with its
    /// own odds, and exponential sizes.
    template <class Step>
    [[nodiscard]] HESTONCORE_INLINE Branch propose_branch(const Step& branches, Floats x,
                                                          Bits uniform) const {
        const Floats log2_gain = clamp(polynomial(x, guide_.log2_jump_gain), -6, 30);
        const Floats odds = branches.jump_odds();
        const Floats proposed_odds = odds * exp2(log2_gain);
        const Ints jumped = happens(proposed_odds, uniform);
        Branch branch{branches.next(jumped != 0), log2((1 + proposed_odds) / (1 + odds))};
        if (sum(jumped) != 0) {
            const Floats mean = clamp(
                jump_widening * guide_.variance_jump / (mean_variance_jump_ + 1e-30F), 0.05F, 100);
            const Floats exponential = second_exponential(uniform);
            const Floats size = mean * exponential;
            const TruncatedNormal<Floats> law = branches.variance_jump();
            const Floats log2_ratio =
                (std::numbers::log2e_v<float> * (exponential - depth_at(law, size))) -
                log2(integral(law)) + log2(mean) - log2_gain;
            branch.next.mean += jumped != 0 ? branches.jump_next_per_x() * size : Floats{};
            branch.log2_ratio += jumped != 0 ? log2_ratio : Floats{};
        }
        return branch;
    }

    GuideStep guide_;
    Floats slope_;
    Floats intercept_;
    Floats mean_variance_jump_;
};

}  // namespace hestoncore::HESTONCORE_ISA
