// The particle filter. Each step scores the particles against the return, resamples them, and
// moves them on. With a guide, the scores also look ahead and the moves lean the way later returns
// need; carried weights cancel both, so the product of the mean weights is still the likelihood.
#include "hestoncore/particle_filter.hpp"

#include <cmath>
#include <limits>
#include <numbers>

#include "checks.hpp"
#include "cloud.hpp"
#include "distributions.hpp"
#include "dynamics.hpp"
#include "parallel.hpp"
#include "random.hpp"

namespace hestoncore {
namespace detail {
namespace {

/// Spreads the particles evenly over the stationary law. A `tilt` shifts their normal scores, and
/// the carried weights make up for it.
void start_stationary(Cloud& cloud, double shape, double tilt, double shift) {
    const Particles particles = cloud.particles();
    const std::size_t count = cloud.blocks().particles();
    const auto score = [&](std::size_t j) {
        const double probability = (static_cast<double>(j) + shift) / static_cast<double>(count);
        return tilt + normal_quantile(std::min(probability, 1 - 1e-16));
    };
    // Gamma quantiles are slow, so a large cloud interpolates their logs.
    constexpr std::size_t intervals = 256;
    const double lowest = score(0);
    const double spacing = (score(count - 1) - lowest) / intervals;
    std::vector<double> knots(count > intervals ? intervals + 1 : 0);
    for (std::size_t i = 0; i < knots.size(); ++i) {
        knots[i] = std::log(gamma_from_score(shape, lowest + (static_cast<double>(i) * spacing)));
    }
    const auto quantile = [&](double z) {
        if (knots.empty()) {
            return gamma_from_score(shape, z);
        }
        const double position = (z - lowest) / spacing;
        const std::size_t i = std::min(static_cast<std::size_t>(position), intervals - 1);
        return std::exp(std::lerp(knots[i], knots[i + 1], position - static_cast<double>(i)));
    };
    cloud.blocks().for_each([&](std::size_t /*block*/, Range range) {
        for (std::size_t j = range.begin; j < range.end; ++j) {
            const double z = score(j);
            particles.variance[j] = static_cast<float>(quantile(z));
            particles.carried[j] =
                static_cast<float>(std::numbers::log2e * tilt * ((tilt / 2) - z));
        }
    });
}

class ParticleFilter {
   public:
    struct Estimate {
        double variance;
        double jump_probability;
    };

    ParticleFilter(const Model& model, const FilterSettings& settings, const Guide* guide,
                   const Execution& execution)
        : model_(model),
          cloud_(settings.particles, settings.resampler, execution),
          random_(settings.seed),
          per_particle_(1 / static_cast<double>(settings.particles)) {
        const double chance = model_.dynamics<double>().jump_chance;
        step_.model = model_.dynamics<float>();
        step_.calm_odds = static_cast<float>(std::log2(1 - chance));
        step_.jump_odds = chance > 0 ? static_cast<float>(std::log2(chance)) : 0;
        if (const auto& start = model_.start()) {
            std::fill_n(cloud_.particles().variance, settings.particles, float(*start));
            std::fill_n(cloud_.particles().carried, settings.particles, 0.0F);
        } else {
            const double tilt =
                guide == nullptr
                    ? 0
                    : gamma_to_score(model_.shape(), guide->first_variance / model_.theta());
            start_stationary(cloud_, model_.shape(), tilt, random_.uniform(0));
        }
    }

    /// The estimate is the filtered one only when there is no guide.
    Estimate update(double log_return, const GuideStep* guide) {
        const Random random = random_.split(++steps_);
        const Kernels& kernel = kernels();
        const Particles particles = cloud_.particles();
        aim(log_return, guide, random.bits(1));

        const auto [extent, sums] = cloud_.weigh(
            model_.has_jumps(), [&](Range range) { return kernel.score(step_, particles, range); });
        cloud_.resample(particles.variance, extent.low, extent.high, random);
        cloud_.blocks().for_each(
            [&](std::size_t /*block*/, Range range) { kernel.propagate(step_, particles, range); });

        record(extent.peak, sums.weight * per_particle_);
        return {model_.theta() * sums.variance / sums.weight, sums.jumps / sums.weight};
    }

    [[nodiscard]] double log_likelihood() const {
        return (std::numbers::ln2 * log2_scale_) + std::log(product_) +
               (static_cast<double>(steps_) * model_.log_normaliser());
    }

   private:
    void aim(double log_return, const GuideStep* guide, std::uint64_t noise) {
        step_.excess = static_cast<float>(model_.excess(log_return));
        step_.noise = noise;
        step_.guide = guide;
        if (guide != nullptr) {
            step_.guide_slope = static_cast<float>(std::sqrt(model_.theta())) / guide->radius;
            step_.guide_intercept = -guide->centre / guide->radius;
        }
    }

    /// Multiplies the likelihood by `mean_weight` 2^`peak`, taking a logarithm only now and then.
    void record(double peak, double mean_weight) {
        log2_scale_ += peak;
        product_ *= mean_weight;
        if (product_ < 1e-200 || product_ > 1e200) {
            log2_scale_ += std::log2(product_);
            product_ = 1;
        }
    }

    ScaledModel model_;
    Cloud cloud_;
    Random random_;
    double per_particle_;
    ParticleStep step_{};
    std::uint64_t steps_ = 0;
    double log2_scale_ = 0;
    double product_ = 1;
};

void check_guided(std::span<const double> log_returns, const Guide& guide,
                  const FilterSettings& settings) {
    require_finite("log_returns", log_returns);
    require_count("particles", settings.particles, 2, max_particles);
    if (guide.steps.size() != log_returns.size()) {
        refuse("the guide was made for ", guide.steps.size(), " returns, but there are ",
               log_returns.size());
    }
}

double run_guided(std::span<const double> log_returns, const Model& model, const Guide& guide,
                  const FilterSettings& settings, const Execution& execution) {
    ParticleFilter filter(model, settings, &guide, execution);
    for (std::size_t k = 0; k < log_returns.size(); ++k) {
        poll(execution);
        filter.update(log_returns[k], &guide.steps[k]);
    }
    return filter.log_likelihood();
}

}  // namespace
}  // namespace detail

Filtered particle_filter(std::span<const double> log_returns, const Model& model,
                         const FilterSettings& settings, const Execution& execution) {
    detail::require_finite("log_returns", log_returns);
    detail::ParticleFilter filter(model, settings, nullptr, execution);
    Filtered result;
    result.variance.reserve(log_returns.size());
    result.jump_probability.reserve(log_returns.size());
    for (const double log_return : log_returns) {
        detail::poll(execution);
        const auto estimate = filter.update(log_return, nullptr);
        result.variance.push_back(estimate.variance);
        result.jump_probability.push_back(estimate.jump_probability);
    }
    result.log_likelihood = filter.log_likelihood();
    return result;
}

double guided_log_likelihood(std::span<const double> log_returns, const Model& model,
                             const Guide& guide, const FilterSettings& settings,
                             const Execution& execution) {
    detail::check_guided(log_returns, guide, settings);
    return detail::run_guided(log_returns, model, guide, settings, execution);
}

std::vector<double> guided_log_likelihoods(std::span<const double> log_returns,
                                           std::span<const Model> models, const Guide& guide,
                                           const FilterSettings& settings,
                                           const Execution& execution) {
    detail::check_guided(log_returns, guide, settings);
    const detail::Random seeds(settings.seed);
    std::vector<double> result(models.size());
    detail::for_each_task(models.size(), execution, [&](std::size_t i) {
        const FilterSettings own{settings.particles, settings.resampler, seeds.bits(i)};
        try {
            result[i] = detail::run_guided(log_returns, models[i], guide, own,
                                           detail::single_threaded(execution));
        } catch (const InputError&) {
            result[i] = -std::numeric_limits<double>::infinity();
        }
    });
    return result;
}

}  // namespace hestoncore
