// One step of many small guided filters at once, one in each lane. Row j of an array holds particle
// j of every filter, so sorting, summing and searching need no shuffle and leave no lane idle.
// The weights are those of twist.hpp, and the resampling is systematic.
#pragma once

#include "base/simd/sort.hpp"
#include "filters/batch/batch_law.hpp"
#include "filters/guided/twist.hpp"
#include "resampling/keys.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::BatchCloud;
using detail::BatchSeeds;

/// The stages of one step. Resampling works on the volatility, coded on 65,536 even levels.
template <class Kind>
class BatchStep {
   public:
    HESTONCORE_INLINE BatchStep(const StepLaw<Kind, Floats>& law, const BatchCloud& cloud,
                                const GuideStep& guide, const detail::Observation& observation)
        : twist_(guide, law.coefficients()),
          excess_(law.excess(static_cast<float>(observation.log_return))),
          law_(law),
          cloud_(cloud),
          measured_(&observation.measurements),
          end_(cloud.particles * lanes),
          next_end_(cloud.next_particles * lanes) {}

    /// Leaves each branch's exponent, and returns roughly the largest log2 weight. Dividing by the
    /// standard deviation later saves a logarithm.
    HESTONCORE_INLINE Floats find_exponents() {
        RunningExtent extent;
        for (std::size_t j = 0; j < end_; j += lanes) {
            const auto variance = load<Floats>(cloud_.variance + j);
            const Floats volatility = sqrt(variance);
            const auto branches = law_.given(variance, excess_, measured_);
            const Floats before = load<Floats>(cloud_.log2_carried + j) +
                                  twist_.log2_information(twist_.position(volatility));
            const Floats calm = before + branches.calm().exponent;
            store(volatilities() + j, volatility);
            store(calm_exponents() + j, calm);
            extent.include(volatility, calm - coarse_log2(volatility));
            if constexpr (Kind::jumps) {
                const Density<Floats> density = branches.jump();
                const Floats jump = before + density.exponent;
                store(jump_exponents() + j, jump);
                extent.peak = max(extent.peak, jump - (0.5F * coarse_log2(density.variance)));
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
            const auto volatility = load<Floats>(volatilities() + j);
            const Floats calm = exp2(load<Floats>(calm_exponents() + j) - peak) / volatility;
            const Floats jump = exp2(load<Floats>(jump_exponents() + j) - peak) /
                                sqrt(law_.variance_with_jump(volatility * volatility));
            // With huge exponents, rounding can lose the rough logarithm: hence the bound.
            const Floats weight = min(Kind::jumps ? calm + jump : calm, all<Floats>(4));
            const Floats level = ((volatility - low_) * per_level) + 0.5F;
            store(cloud_.keys + j,
                  (as<Bits>(convert<Ints>(level)) << 16U) | detail::weight_code<Bits>(weight));
        }
        network::sort_each_column(cloud_.keys, end_);
        Floats total{};
        for (std::size_t j = 0; j < end_; j += lanes) {
            store(masses_below() + j, total);
            total += detail::weight_of<Floats>(load<Bits>(cloud_.keys + j));
        }
        return max(total, all<Floats>(detail::weight_floor));
    }

    /// Writes each key to the row of its first copy; later keys overwrite those with no copy.
    HESTONCORE_INLINE void resample(Floats total, Floats shift) const {
        const auto count = static_cast<float>(cloud_.next_particles);
        const Floats scale = count / total;
        for (std::size_t j = 0; j < end_; j += lanes) {
            const Floats row = (load<Floats>(masses_below() + j) * scale) + shift;
            const Ints slot =
                (convert<Ints>(min(row, all<Floats>(count))) * int{lanes}) + lane_numbers<Ints>();
            store(cloud_.keys + j, (load<Bits>(cloud_.keys + j) & 0xFFFF0000U) | as<Bits>(slot));
        }
        for (std::size_t j = 0; j < next_end_; j += lanes) {
            store(cloud_.chosen + j, Bits{});
        }
#pragma GCC unroll 16
        for (std::size_t j = 0; j < end_; ++j) {
            const std::uint32_t key = cloud_.keys[j];
            cloud_.chosen[key & 0xFFFFU] = key;
        }
    }

    /// Gives each lane its own window on the normal shocks of base/shock_table.hpp.
    HESTONCORE_INLINE void draw_normals(Bits uniform) const {
        detail::PerLane<const float*> windows;
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            windows[lane] = cloud_.shocks + ((uniform[lane] * detail::shock_period) >> 32U);
        }
        for (std::size_t j = 0; j < cloud_.next_particles; j += lanes) {
            network::Rows<lanes> square;
#pragma GCC unroll 16
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                square.row[lane] = load<Bits>(windows[lane] + j);
            }
            square.transpose();
#pragma GCC unroll 16
            for (std::size_t row = 0; row < lanes; ++row) {
                store(normals() + ((j + row) * lanes), square.row[row]);
            }
        }
    }

    HESTONCORE_INLINE void propagate(Bits jump_shift) const {
        Bits key{};
        for (std::size_t j = 0; j < next_end_; j += lanes, jump_shift += silver_step) {
            key = max(key, load<Bits>(cloud_.chosen + j));
            const Floats volatility = low_ + (level_ * convert<Floats>(as<Ints>(key >> 16U)));
            const Moved moved = twist_.move(law_.given(volatility * volatility, excess_),
                                            volatility, jump_shift, load<Floats>(normals() + j));
            store(cloud_.log2_carried + j, moved.log2_weight);
            store(cloud_.variance + j, moved.variance);
        }
    }

   private:
    // Within a step the arrays hold other things in turn, which keeps them in the first-level
    // cache.
    [[nodiscard]] HESTONCORE_INLINE float* volatilities() const { return cloud_.variance; }
    [[nodiscard]] HESTONCORE_INLINE float* calm_exponents() const { return cloud_.log2_carried; }
    [[nodiscard]] HESTONCORE_INLINE float* jump_exponents() const { return cloud_.spare; }
    [[nodiscard]] HESTONCORE_INLINE float* masses_below() const { return cloud_.spare; }
    [[nodiscard]] HESTONCORE_INLINE float* normals() const { return cloud_.spare; }

    Twist twist_;
    Floats excess_;
    Floats low_{};
    Floats level_{};
    const StepLaw<Kind, Floats>& law_;
    BatchCloud cloud_;
    const Measurements* measured_;
    std::size_t end_;
    std::size_t next_end_;
};

template <class Kind>
void step_batch(const BatchModels& models, const BatchSeeds& seeds, const BatchCloud& cloud,
                const GuideStep& guide, const detail::Observation& observation,
                std::uint32_t number, detail::BatchWeights& weights) {
    BatchLaw own(models);
    const Floats log2_root = own.set_step(observation.known);
    const StepLaw<Kind, Floats> law(own.data);
    const Bits counter = load<Bits>(&seeds.seed) + (3 * number * golden_step);
    const auto salt = load<Bits>(&seeds.salt);

    BatchStep<Kind> step(law, cloud, guide, observation);
    const Floats peak = step.find_exponents();
    const Floats total = step.weigh(peak);
    step.resample(total, to_unit(scramble(counter, salt)));
    step.draw_normals(scramble(counter + golden_step, salt));
    step.propagate(scramble(counter + (2 * golden_step), salt));
    store(&weights.peak, peak - log2_root);
    store(&weights.total, total);
}

inline void batch_step(const BatchModels& models, const BatchSeeds& seeds, const BatchCloud& cloud,
                       const GuideStep& guide, const detail::Observation& observation,
                       std::uint32_t number, detail::BatchWeights& weights) {
    with_variant(models.features, [&](auto kind) {
        step_batch<decltype(kind)>(models, seeds, cloud, guide, observation, number, weights);
    });
}

}  // namespace hestoncore::HESTONCORE_ISA
