// One step of many small guided filters at once, one in each lane. Row j of an array holds particle
// j of every filter, so sorting, summing and searching need no shuffle and leave no lane idle.
// The algorithm is that of particles.hpp, resampling.hpp and moves.hpp, with systematic resampling.
#pragma once

#include "kernels/moves.hpp"
#include "keys.hpp"
#include "simd/sort.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::LaneCloud;
using detail::LaneModels;

HESTONCORE_INLINE detail::Dynamics<Floats> load_dynamics(const LaneModels& models) {
    detail::Dynamics<Floats> dynamics{};
    detail::each_field(dynamics, models.dynamics,
                       [](auto& to, const auto& from) { std::memcpy(&to, &from, sizeof to); });
    return dynamics;
}

/// The stages of one step. Resampling works on the volatility, coded on 65,536 even levels.
template <bool jumps>
class LaneStep {
   public:
    HESTONCORE_INLINE LaneStep(const LaneModels& models, const LaneCloud& cloud,
                               const GuideStep& guide, float log_return)
        : models_(models),
          cloud_(cloud),
          guide_(guide),
          end_(cloud.particles * lanes),
          model_(load_dynamics(models)),
          excess_((log_return - load<Floats>(&models.drift)) * load<Floats>(&models.per_unit)),
          slope_(load<Floats>(&models.root_theta) * (1 / guide.radius)),
          intercept_(all<Floats>(-guide.centre / guide.radius)) {}

    /// Returns roughly the largest log2 weight. Leaves volatilities in place of the variances, and
    /// the weights' exponents; dividing by the standard deviation later saves a logarithm.
    HESTONCORE_INLINE Floats score() {
        RunningExtent extent;
        for (std::size_t j = 0; j < end_; j += lanes) {
            const auto variance = load<Floats>(cloud_.variance + j);
            const Floats volatility = sqrt(variance);
            const Floats surprise = detail::surprise(model_, excess_, variance);
            const Floats prior =
                load<Floats>(cloud_.carried + j) + polynomial(position(volatility), guide_.outlook);
            const Floats calm = prior + normal_exponent(surprise, variance);
            store(cloud_.variance + j, volatility);
            store(cloud_.carried + j, calm);
            extent.include(volatility, calm - rough_log2(volatility));
            if constexpr (jumps) {
                const Floats wide = variance + model_.jump_variance;
                Floats jump = prior + load<Floats>(&models_.jump_odds) +
                              normal_exponent(surprise - model_.jump_mean, wide);
                if (models_.variance_jumps) {
                    jump += log2(integral(given_return(model_, variance, surprise)));
                }
                store(cloud_.spare + j, jump);
                extent.peak = max(extent.peak, jump - (0.5F * rough_log2(wide)));
            }
        }
        low_ = extent.low;
        level_ = ((extent.high - extent.low) * (1.0F / 0xFFFF)) + 1e-20F;
        return extent.peak;
    }

    /// Sorts the particles, and returns their total weight relative to 2^`peak`.
    [[nodiscard]] HESTONCORE_INLINE Floats weigh(Floats peak) const {
        const Floats per_level = 1.0F / level_;
        for (std::size_t j = 0; j < end_; j += lanes) {
            const auto volatility = load<Floats>(cloud_.variance + j);
            const Floats calm = exp2(load<Floats>(cloud_.carried + j) - peak) / volatility;
            const Floats jump = exp2(load<Floats>(cloud_.spare + j) - peak) /
                                sqrt((volatility * volatility) + model_.jump_variance);
            // With huge exponents, rounding can lose the rough logarithm: hence the bound.
            const Floats weight = min(jumps ? calm + jump : calm, all<Floats>(4));
            const Floats level = ((volatility - low_) * per_level) + 0.5F;
            store(cloud_.keys + j,
                  (as<Bits>(convert<Ints>(level)) << 16U) | detail::weight_code<Bits>(weight));
        }
        network::sort_each_column(cloud_.keys, end_);
        Floats total{};
        for (std::size_t j = 0; j < end_; j += lanes) {
            store(cloud_.spare + j, total);
            total += detail::weight_of<Floats>(load<Bits>(cloud_.keys + j));
        }
        return max(total, all<Floats>(detail::weight_floor));
    }

    /// Writes each key to the row of its first copy; later keys overwrite those with no copy.
    HESTONCORE_INLINE void resample(Floats total, Floats shift) const {
        const auto count = static_cast<float>(cloud_.particles);
        const Floats scale = count / total;
        for (std::size_t j = 0; j < end_; j += lanes) {
            const Floats row = (load<Floats>(cloud_.spare + j) * scale) + shift;
            const Ints slot =
                (convert<Ints>(min(row, all<Floats>(count))) * int{lanes}) + lane_numbers<Ints>();
            store(cloud_.keys + j, (load<Bits>(cloud_.keys + j) & 0xFFFF0000U) | as<Bits>(slot));
            store(cloud_.chosen + j, Bits{});
        }
#pragma GCC unroll 16
        for (std::size_t j = 0; j < end_; ++j) {
            const std::uint32_t key = cloud_.keys[j];
            cloud_.chosen[key & 0xFFFFU] = key;
        }
    }

    /// Gives each lane its own window on the tabulated lattice.
    HESTONCORE_INLINE void draw_shocks(Bits uniform) const {
        detail::PerLane<const float*> windows;
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            windows[lane] = cloud_.shocks + ((uniform[lane] * detail::shock_period) >> 32U);
        }
        for (std::size_t j = 0; j < cloud_.particles; j += lanes) {
            network::Rows<lanes> square;
#pragma GCC unroll 16
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                square.row[lane] = load<Bits>(windows[lane] + j);
            }
            square.transpose();
#pragma GCC unroll 16
            for (std::size_t row = 0; row < lanes; ++row) {
                store(cloud_.spare + ((j + row) * lanes), square.row[row]);
            }
        }
    }

    HESTONCORE_INLINE void propagate(Bits jump_shift) const {
        const Floats own_sd = sqrt(model_.own_variance);
        const auto root_theta = load<Floats>(&models_.root_theta);
        const Floats per_mean = 1 / ((root_theta * root_theta * model_.variance_jump) + 1e-30F);
        Bits key{};
        for (std::size_t j = 0; j < end_; j += lanes, jump_shift += silver_step) {
            key = max(key, load<Bits>(cloud_.chosen + j));
            const Floats volatility = low_ + (level_ * convert<Floats>(as<Ints>(key >> 16U)));
            const Floats variance = volatility * volatility;
            const Floats surprise = detail::surprise(model_, excess_, variance);
            const Floats x = position(volatility);
            const auto [next, carried] =
                jumps && models_.variance_jumps
                    ? draw_with_variance_jump<true>(model_, variance, surprise, jump_shift,
                                                    advice_at(guide_, x, per_mean))
                    : Move{draw_transition<jumps>(model_, variance, surprise, jump_shift), {}};
            const Steered steered = steer(guide_, x, load<Floats>(cloud_.spare + j));
            store(cloud_.carried + j, jumps ? carried + steered.carried : steered.carried);
            const Floats sd = jumps ? sqrt(next.variance) : own_sd * volatility;
            store(cloud_.variance + j, reflect(next.mean + (sd * steered.shock)));
        }
    }

   private:
    [[nodiscard]] HESTONCORE_INLINE Floats position(Floats volatility) const {
        return clamp((volatility * slope_) + intercept_, -1, 1);
    }

    const LaneModels& models_;
    LaneCloud cloud_;
    GuideStep guide_;
    std::size_t end_;
    detail::Dynamics<Floats> model_;
    Floats excess_;
    Floats slope_;
    Floats intercept_;
    Floats low_{};
    Floats level_{};
};

template <bool jumps>
void lane_step(const LaneModels& models, const LaneCloud& cloud, const GuideStep& guide,
               float log_return, std::uint32_t number, detail::LaneWeights& weights) {
    const Bits counter = load<Bits>(&models.seed) + (3 * number * golden_step);
    const auto salt = load<Bits>(&models.salt);
    LaneStep<jumps> step(models, cloud, guide, log_return);
    const Floats peak = step.score();
    const Floats total = step.weigh(peak);
    step.resample(total, to_unit(scramble(counter, salt)));
    step.draw_shocks(scramble(counter + golden_step, salt));
    step.propagate(scramble(counter + (2 * golden_step), salt));
    store(&weights.peak, peak);
    store(&weights.total, total);
}

inline void lane_step(const LaneModels& models, const LaneCloud& cloud, const GuideStep& guide,
                      float log_return, std::uint32_t number, detail::LaneWeights& weights) {
    models.jumps ? lane_step<true>(models, cloud, guide, log_return, number, weights)
                 : lane_step<false>(models, cloud, guide, log_return, number, weights);
}

}  // namespace hestoncore::HESTONCORE_ISA
