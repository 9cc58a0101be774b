#include "filters/assumed_density/surrogate.hpp"

#include "filters/assumed_density/table.hpp"
#include "filters/batch/model_batch.hpp"

namespace hestoncore::detail {
namespace {

class DiscreteBatch : public ModelBatch {
   public:
    DiscreteBatch(const Observations& data, std::span<const FullModel> given)
        : ModelBatch(data, given) {
        for (std::size_t lane = 0; any_usable() && lane < vector_kernels().lanes; ++lane) {
            const FirstVariance& first = model(lane).first_variance();
            moments_.mean[lane] = static_cast<float>(first.known().value_or(first.mean()));
            moments_.variance[lane] = first.known() ? 0 : static_cast<float>(first.variance());
            moments_.jumped_mean[lane] = moments_.mean[lane];
        }
    }

    PerLane<float> run(Range steps) {
        return run_kernel(assumed_density_kernels().discrete_steps, moments_, steps);
    }

   private:
    AssumedMoments moments_{};
};

class ContinuousBatch {
   public:
    ContinuousBatch(const Observations& data, std::span<const Diffusion> models) : data_(data) {
        const auto usable = std::ranges::find_if(models, is_possible);
        for (std::size_t lane = 0; usable != models.end() && lane < max_lanes; ++lane) {
            const bool own = lane < models.size() && is_possible(models[lane]);
            fill(lane, own ? models[lane] : *usable);
            log_normalisers_[lane] = own ? log_normalisers_[lane] : std::nan("");
        }
    }

    [[nodiscard]] bool any_usable() const { return table_.factors > 0; }
    [[nodiscard]] double log_normaliser(std::size_t lane) const { return log_normalisers_[lane]; }

    PerLane<float> run(Range steps) {
        PerLane<float> log2_density;
        for (std::size_t k = steps.begin; k < steps.end && table_.scales != 0; ++k) {
            known_[k - steps.begin] = data_.known(k);
        }
        assumed_density_kernels().continuous_steps(table_, state_,
                                                   &data_.log_returns()[steps.begin], known_.data(),
                                                   steps.size(), log2_density.data());
        return log2_density;
    }

   private:
    void fill(std::size_t lane, const Diffusion& given) {
        auto& model = table_.model;
        const auto set = [&](PerLane<float>& lanes, double value) {
            lanes[lane] = to_float(value);
        };
        table_.factors = given.factors.size();
        if (given.scale) {
            table_.scales = given.scale->model.part_set;
            each_field(table_.parts, given.scale->rows, set);
        }
        const double level = total_theta(given);
        const double unit = std::sqrt(level * given.dt);
        for (std::size_t i = 0; i < given.factors.size(); ++i) {
            const auto [kappa, theta, sigma] = given.factors[i];
            const StepShares shares(kappa * given.dt);
            const double noise = sigma * given.dt / unit;
            auto& factor = model.factors[i];
            set(factor.theta, theta / level);
            set(factor.kept, shares.kept);
            set(factor.average, shares.average);
            set(factor.of_end, noise * noise * shares.of_end);
            set(factor.of_average, noise * noise * shares.of_average);
            set(factor.shared, noise * noise * shares.shared);
            set(model.end_leverage, given.rho * noise * shares.average);
            set(model.average_leverage, given.rho * noise * shares.with_shock);
            set(state_.mean[i], theta / level);
            set(state_.covariance[i][i], sigma * sigma * theta / (2 * kappa * level * level));
        }
        set(model.drift, given.mu * given.dt);
        set(model.per_unit, 1 / unit);
        set(model.beta, given.beta * unit);

        // Any jumps count as one, with the moments of their sum.
        const double expected = std::max(given.jumps.rate * given.dt, 1e-30);
        const double count = expected / -std::expm1(-expected);
        const double mean = given.jumps.mean / unit;
        const double sd = given.jumps.sd / unit;
        set(model.log2_jump_odds, std::log2(std::expm1(expected)));
        set(model.jump_mean, count * mean);
        set(model.jump_variance, count * ((sd * sd) + ((1 + expected - count) * mean * mean)));
        table_.jumps = table_.jumps || given.jumps.rate > 0;
        log_normalisers_[lane] = -expected - std::log(unit * std::sqrt(2 * std::numbers::pi));
    }

    const Observations& data_;
    std::array<Known, longest_run> known_;
    BatchDiffusions table_{};
    FactorMoments state_{};
    PerLane<double> log_normalisers_{};
};

}  // namespace

std::vector<double> surrogate_log_densities(const Observations& data,
                                            std::span<const FullModel> models, std::size_t blocks,
                                            const Execution& execution) {
    require_alike(models);
    return sum_in_blocks<DiscreteBatch>(data, models, blocks, execution);
}

std::vector<double> continuous_surrogate_log_densities(const Observations& data,
                                                       std::span<const Diffusion> models,
                                                       std::size_t blocks,
                                                       const Execution& execution) {
    for (const Diffusion& model : models) {
        const std::size_t count = std::min(models[0].factors.size(), max_factors);
        require_count("factors", model.factors.size(), count, count);
    }
    return sum_in_blocks<ContinuousBatch>(data, models, blocks, execution);
}

}  // namespace hestoncore::detail
