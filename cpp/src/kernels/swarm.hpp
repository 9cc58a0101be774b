// The stages that move a swarm's hidden states: weigh by the return, explain it by a jump or none,
// and make the transition to the next variance.
#pragma once

#include "kernels/particles.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::Swarm;
using detail::SwarmStep;
namespace row = detail::row;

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

    /// Here the level is theta and not one, so `next_variance` needs pull (theta - 1) added.
    [[nodiscard]] HESTONCORE_INLINE detail::Dynamics<Floats> dynamics(float convexity) const {
        const Members& m = *this;
        const Floats leverage = m[row::sigma] * m[row::rho];
        const Floats own = (m[row::sigma] * m[row::sigma]) - (leverage * leverage);
        return {m[row::kappa],
                leverage,
                reflect(own),
                all<Floats>(convexity),
                m[row::jump_rate],
                m[row::jump_mean],
                m[row::jump_sd] * m[row::jump_sd],
                Floats{},
                Floats{}};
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
        const auto model = m.dynamics(step.convexity);
        const Floats v = m[row::variance];
        Gaussian<Floats> law = detail::next_variance(model, v, m[row::diffusion] - m[row::mu]);
        law.mean += model.pull * (m[row::theta] - 1);
        const Floats next = step.knows_variance ? all<Floats>(step.variance)
                                                : law.mean + (sqrt(law.variance) * m.normal());
        if (step.knows_variance) {
            m.set(row::weight, normal_score(next - law.mean, law.variance));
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
    auto peak = all<Floats>(lowest_score);
    for (std::size_t j = 0; j < swarm.particles; j += lanes) {
        const Members m(swarm, j, 0);
        const auto model = m.dynamics(step.convexity);
        const Floats v = m[row::variance];
        const Floats surprise = detail::surprise(model, step.log_return - m[row::mu], v);
        const Floats odds = model.jump_chance > 0 ? log2(model.jump_chance) : all<Floats>(-1e30F);
        const Floats calm = log2(1 - model.jump_chance) + normal_score(surprise, v);
        Floats jump = odds + normal_score(surprise - model.jump_mean, v + model.jump_variance);
        Floats score = score_sum(calm, jump);
        if (step.knows_jump && step.jump != 0) {
            // `score` holds one normalising constant, and this a second.
            constexpr float log2_root_two_pi = 1.3257481F;
            jump = odds + normal_score(surprise - step.jump, v) - log2_root_two_pi +
                   normal_score(step.jump - model.jump_mean, reflect(model.jump_variance));
            score = jump;
        } else if (step.knows_jump) {
            jump = all<Floats>(lowest_score);
            score = calm;
        }
        // Until `explain`, the row of the diffusion holds the chance of a jump.
        m.set(row::diffusion, exp2(jump - score));
        m.set(row::weight, max(score + (step.knows_variance ? m[row::weight] : Floats{}),
                               all<Floats>(lowest_score)));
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
        sums.jumps += sum(weight * m[row::diffusion]);
    }
    return sums;
}

/// Draws the jump from its conditional law, unless it is known, and keeps the rest of the return.
inline void explain(const SwarmStep& step, const Swarm& swarm) {
    for (std::size_t j = 0; j < swarm.particles; j += lanes) {
        Members m(swarm, j, step.key);
        const auto model = m.dynamics(step.convexity);
        const Floats v = m[row::variance];
        const Floats surprise = detail::surprise(model, step.log_return - m[row::mu], v);
        const Gaussian<Floats> rest = detail::diffusion_given_jump(model, v, surprise);
        const Ints jumped = step.knows_jump ? all<Floats>(step.jump) != 0
                                            : to_unit(m.uniform()) + 0x1p-25F < m[row::diffusion];
        const Floats drawn = surprise - rest.mean + (sqrt(rest.variance) * m.normal());
        const Floats size = step.knows_jump ? all<Floats>(step.jump) : drawn;
        const Floats jump = jumped != 0 ? size : Floats{};
        m.set(row::diffusion, surprise - jump + m[row::mu]);
        if (step.keeps_statistics) {
            m.add(row::jump_count, convert<Floats>(-jumped));
            m.add(row::jump_sum, jump);
            m.add(row::jump_squares, jump * jump);
        }
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
