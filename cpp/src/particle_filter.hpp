#pragma once

#include <optional>
#include <span>

#include "cloud.hpp"
#include "dynamics.hpp"
#include "hestoncore/particle_filter.hpp"
#include "log_product.hpp"
#include "random.hpp"

namespace hestoncore::detail {

/// The particle filter, one return at a time. It allocates only when it is built.
class ParticleFilter {
   public:
    struct Estimate {
        double variance;
        double jump_probability;
        double jump_size = 0;
        double ess = 0;
    };

    ParticleFilter(const Model& model, const FilterSettings& settings, const Guide* guide,
                   const Execution& execution);

    /// The estimate is the filtered one only when there is no guide.
    Estimate update(double log_return, const GuideStep* guide);

    /// Resamples only below a threshold, and given `next_return`, looks ahead to it when it does.
    /// Once it is used, `update` must not be.
    Estimate update_weighted(double log_return, double resample_below,
                             std::optional<double> next_return);

    /// Moves on without a return. Each particle draws its own, and adds it to `unseen`, in units
    /// and less the drift.
    Estimate skip(float* unseen);

    /// Updates on a return of which each particle has already drawn the part `unseen`.
    Estimate catch_up(double log_return, const float* unseen);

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
    /// Call it before the particles change.
    Estimate estimate(const Cloud::Weighed& weighed);
    static double effective_size(const Sums& sums) {
        return sums.weight * sums.weight / sums.squares;
    }

    ScaledModel model_;
    Cloud cloud_;
    Random random_;
    double per_particle_;
    ParticleStep step_;
    std::uint64_t steps_ = 0;
    LogProduct likelihood_;
};

}  // namespace hestoncore::detail
