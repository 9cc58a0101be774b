#pragma once

#include <optional>
#include <span>

#include "base/log_product.hpp"
#include "base/random.hpp"
#include "filters/particle/cloud.hpp"
#include "hestoncore/particle_filter.hpp"
#include "model/scaled_model.hpp"

namespace hestoncore::detail {

/// The plain particle filter, one step at a time. It allocates only when it is built.
class ParticleFilter {
   public:
    struct Estimate {
        double variance;
        double jump_probability;
        double jump_size = 0;
        double ess = 0;
    };

    /// One that `will_be_restored` skips the first variance's quantiles, which are slow.
    ParticleFilter(const FullModel& model, const FilterSettings& settings,
                   const Execution& execution, bool will_be_restored = false);

    Estimate update(const Observation& observation);

    /// Resamples only below a threshold, and given the `next` step, looks ahead to it when it does.
    /// Once it is used, `update` must not be.
    Estimate update_weighted(const Observation& observation, double resample_below,
                             const std::optional<Observation>& next);

    /// Moves on without a return. Each particle draws its own, and adds it to `unseen`, in units
    /// and less the drift.
    Estimate skip(const Known& known, float* unseen);

    /// Counts a step, so as to keep level with other filters, in which nothing happens.
    Estimate stand_still() {
        ++steps_;
        return {mean_variance(), 0};
    }

    /// Updates on a return of which each particle has already drawn the part `unseen`, which is
    /// used up.
    Estimate catch_up(const Observation& observation, std::span<float> unseen);

    [[nodiscard]] double log_likelihood() const;
    [[nodiscard]] const ScaledModel& model() const { return model_; }
    /// The variances behind the next return, in units of theta.
    [[nodiscard]] std::span<const float> variances() const { return cloud_.variances(); }
    [[nodiscard]] double mean_variance() const;
    [[nodiscard]] std::uint64_t steps() const { return steps_; }
    /// Goes back to an earlier `variances()` and `steps()`.
    void restore(std::span<const float> variances, std::uint64_t steps);

   private:
    Cloud::Weighed weigh();
    void propagate();
    /// Adds the step to the likelihood. Call it before the particles change.
    Estimate record(const Cloud::Weighed& weighed);
    static double effective_size(const Sums& sums) {
        return sums.weight * sums.weight / sums.squares;
    }

    ScaledModel model_;
    Cloud cloud_;
    Random random_;
    double per_particle_;
    ParticleStep step_;
    /// Of the latest step's known scale.
    double root_scale_ = 1;
    /// The carried weights are 2^this too large.
    float log2_divisor_ = 0;
    std::uint64_t steps_ = 0;
    LogProduct likelihood_;
};

/// `hestoncore::particle_filter`, for a model with parts too.
Filtered filter_particles(const Observations& data, const FullModel& model,
                          const FilterSettings& settings, const Execution& execution);

}  // namespace hestoncore::detail
