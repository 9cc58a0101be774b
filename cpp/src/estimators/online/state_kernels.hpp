// The stages that move a swarm's hidden states: weigh by the return, draw its jump or none,
// and make the transition to the next variance.
#pragma once

#include "base/simd/random.hpp"
#include "estimators/online/table.hpp"
#include "filters/particle/weight_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::Swarm;
using detail::SwarmStep;
namespace row = detail::row;

using SwarmLaw = StepLaw<Variant<true, false>, Floats>;

/// One vector of a swarm's particles, and their random numbers.
class Members {
   public:
    HESTONCORE_INLINE Members(const Swarm& swarm, std::size_t first, std::uint64_t key)
        : swarm_(swarm), first_(first), key_(key), counter_(first) {}

    HESTONCORE_INLINE Floats operator[](std::size_t row) const {
        return load<Floats>(swarm_.at(row, first_));
    }
    HESTONCORE_INLINE void set(std::size_t row, Floats x) const {
        store(swarm_.at(row, first_), x);
    }
    HESTONCORE_INLINE void add(std::size_t row, Floats x) const { set(row, (*this)[row] + x); }

    HESTONCORE_INLINE Bits uniform() { return independent(key_, counter_ += swarm_.particles); }
    HESTONCORE_INLINE Floats normal() { return to_normal(uniform()); }

    /// Here the variance reverts to theta and not to one, so its next mean needs pull (theta - 1)
    /// added. What the swarms never ask of the step law is left at zero.
    [[nodiscard]] HESTONCORE_INLINE Coefficients<Floats> coefficients(float convexity) const {
        const Members& m = *this;
        Coefficients<Floats> c;
        c.own_sd = c.log2_jump_odds = c.jump_sd = c.variance_jump = c.jump_push = c.root_theta =
            Floats{};
        c.pull = m[row::kappa];
        c.leverage = m[row::sigma] * m[row::rho];
        c.own_variance = reflect((m[row::sigma] * m[row::sigma]) - (c.leverage * c.leverage));
        c.convexity = all<Floats>(convexity);
        c.jump_chance = m[row::jump_rate];
        c.jump_mean = m[row::jump_mean];
        c.jump_variance = m[row::jump_sd] * m[row::jump_sd];
        c.drift = m[row::mu];
        c.per_unit = c.root_scale = all<Floats>(1);
        return c;
    }

   private:
    Swarm swarm_;
    std::size_t first_;
    std::uint64_t key_;
    std::size_t counter_;
};

/// Draws the next variance, or if that is known, leaves its log2 density as the weight.
inline void transit(const SwarmStep& step, const Swarm& swarm) {
    for (std::size_t j = 0; j < swarm.particles; j += lanes) {
        Members m(swarm, j, step.key);
        const Coefficients<Floats> c = m.coefficients(step.convexity);
        const SwarmLaw law(c);
        const Floats v = m[row::variance];
        Gaussian<Floats> move = law.next_variance(v, all<Floats>(1), law.excess(m[row::diffusion]));
        move.mean += c.pull * (m[row::theta] - 1);
        const Floats next = step.knows_variance ? all<Floats>(step.variance)
                                                : move.mean + (sqrt(move.variance) * m.normal());
        if (step.knows_variance) {
            m.set(row::weight, log2(density_at(move, next)));
        }
        if (step.keeps_statistics) {
            const Floats per_sd = 1 / sqrt(v);
            const std::array x{per_sd, -v * per_sd, m[row::diffusion] * per_sd};
            const Floats y = (next - v) * per_sd;
            std::size_t slot = row::memory;
            for (std::size_t a = 0; a < 3; ++a) {
                for (std::size_t b = a; b < 3; ++b) {
                    m.add(slot++, x[a] * x[b]);
                }
            }
            for (const Floats column : x) {
                m.add(slot++, column * y);
            }
            m.add(slot, y * y);
        }
        m.set(row::variance, reflect(next));
    }
}

/// Multiplies in the return's density, with an unknown jump integrated out.
inline detail::SwarmWeights weigh_swarm(const SwarmStep& step, const Swarm& swarm) {
    auto peak = all<Floats>(log2_nothing);
    for (std::size_t j = 0; j < swarm.particles; j += lanes) {
        const Members m(swarm, j, 0);
        const Coefficients<Floats> c = m.coefficients(step.convexity);
        const SwarmLaw law(c);
        const Floats v = m[row::variance];
        const auto branches = law.given(v, law.excess(step.log_return));
        const Floats log2_chance =
            c.jump_chance > 0 ? log2(c.jump_chance) : all<Floats>(detail::log2_of_nothing);
        const Floats calm = log2(1 - c.jump_chance) + log2(branches.calm());
        Floats jump = log2_chance + log2(branches.return_given_jump());
        Floats both = log2_sum(calm, jump);
        if (step.knows_jump && step.jump != 0) {
            // The caller supplies one normal law's constant, and this is the second.
            constexpr float log2_root_two_pi = 1.3257481F;
            const Gaussian<Floats> sizes{c.jump_mean, reflect(c.jump_variance)};
            jump = log2_chance +
                   log2(law.given(v, law.excess(step.log_return) - step.jump).calm()) +
                   log2(density_at(sizes, all<Floats>(step.jump))) - log2_root_two_pi;
            both = jump;
        } else if (step.knows_jump) {
            jump = all<Floats>(log2_nothing);
            both = calm;
        }
        m.set(row::jump_probability, exp2(jump - both));
        m.set(row::weight, max(both + (step.knows_variance ? m[row::weight] : Floats{}),
                               all<Floats>(log2_nothing)));
        peak = max(peak, m[row::weight]);
    }
    const float top = largest(peak);
    detail::SwarmWeights sums{top, 0, 0, 0};
    for (std::size_t j = 0; j < swarm.particles; j += lanes) {
        const Members m(swarm, j, 0);
        const Floats weight = exp2(m[row::weight] - top);
        m.set(row::weight, weight);
        sums.total += sum(weight);
        sums.variance += sum(weight * m[row::variance]);
        sums.jumps += sum(weight * m[row::jump_probability]);
    }
    return sums;
}

/// Draws the jump from its conditional law, unless it is known, and keeps the rest of the return.
inline void draw_swarm_jumps(const SwarmStep& step, const Swarm& swarm) {
    for (std::size_t j = 0; j < swarm.particles; j += lanes) {
        Members m(swarm, j, step.key);
        const Coefficients<Floats> c = m.coefficients(step.convexity);
        const SwarmLaw law(c);
        const auto branches = law.given(m[row::variance], law.excess(step.log_return));
        const Gaussian<Floats> sizes = branches.jump_size();
        const Ints jumped = step.knows_jump
                                ? all<Floats>(step.jump) != 0
                                : to_unit(m.uniform()) + 0x1p-25F < m[row::jump_probability];
        const Floats drawn = sizes.mean + (sqrt(sizes.variance) * m.normal());
        const Floats size = step.knows_jump ? all<Floats>(step.jump) : drawn;
        const Floats jump = jumped != 0 ? size : Floats{};
        m.set(row::diffusion, branches.innovation() - jump + m[row::mu]);
        if (step.keeps_statistics) {
            m.add(row::jump_count, convert<Floats>(-jumped));
            m.add(row::jump_sum, jump);
            m.add(row::jump_squares, jump * jump);
        }
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
