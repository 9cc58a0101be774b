#include "lane_filter.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "distributions.hpp"
#include "first_particles.hpp"
#include "kernels/table.hpp"
#include "log_product.hpp"
#include "parallel.hpp"

namespace hestoncore::detail {
namespace {

/// Fills the lanes that have no usable model.
constexpr Model filler{{.kappa = 0.5, .theta = 1, .sigma = 1}, 1, 1};

const std::vector<float>& shock_table() {
    static const std::vector<float> table = [] {
        std::vector<float> shocks(shock_period + lane_limit);
        for (std::size_t i = 0; i < shocks.size(); ++i) {
            const auto cell = static_cast<double>(i * shock_stride % shock_period);
            shocks[i] = static_cast<float>(normal_quantile((cell + 0.5) / shock_period));
        }
        return shocks;
    }();
    return table;
}

class LaneFilter {
   public:
    explicit LaneFilter(std::size_t particles)
        : lanes_(kernels().lanes),
          stride_((std::bit_ceil(std::max(particles, max_lanes)) + 1) * lanes_),
          floats_(3 * stride_),
          words_(2 * stride_),
          cloud_{particles,     floats_.data(),   &floats_[stride_],   &floats_[2 * stride_],
                 words_.data(), &words_[stride_], shock_table().data()} {}

    void start(std::size_t lane, const Model& given, const Guide& guide, const Random& random) {
        const ScaledModel model(given);
        const auto dynamics = model.dynamics<double>();
        each_field(models_.dynamics, dynamics, [&](PerLane<float>& lanes, double value) {
            lanes[lane] = static_cast<float>(value);
        });
        const double chance = dynamics.jump_chance;
        models_.jumps = models_.jumps || chance > 0;
        models_.variance_jumps = models_.variance_jumps || model.has_variance_jumps();
        models_.jump_odds[lane] =
            static_cast<float>(chance > 0 ? std::log2(chance / (1 - chance)) : -huge * huge * huge);
        models_.drift[lane] = static_cast<float>(given.params.mu * given.dt);
        models_.per_unit[lane] = static_cast<float>(1 / model.unit());
        models_.root_theta[lane] = static_cast<float>(std::sqrt(model.theta()));
        models_.seed[lane] = static_cast<std::uint32_t>(random.bits(1));
        models_.salt[lane] = static_cast<std::uint32_t>(random.bits(2));
        per_step_[lane] =
            model.log_normaliser() + std::log((1 - chance) / static_cast<double>(cloud_.particles));
        const FirstParticles first(model, &guide, cloud_.particles, random.uniform(0));
        for (std::size_t j = 0; j < cloud_.particles; ++j) {
            const auto [variance, carried] = first[j];
            cloud_.variance[(j * lanes_) + lane] = variance;
            cloud_.carried[(j * lanes_) + lane] = carried;
        }
    }

    void update(double log_return, const GuideStep& guide) {
        LaneWeights weights;
        kernels().lane_step(models_, cloud_, guide, static_cast<float>(log_return), steps_++,
                            weights);
        for (std::size_t lane = 0; lane < lanes_; ++lane) {
            products_[lane].multiply(weights.total[lane], weights.peak[lane]);
        }
    }

    [[nodiscard]] double log_likelihood(std::size_t lane) const {
        return products_[lane].log() + (steps_ * per_step_[lane]);
    }

   private:
    std::size_t lanes_;
    std::size_t stride_;
    Buffer<float> floats_;
    Buffer<std::uint32_t> words_;
    LaneCloud cloud_;
    LaneModels models_{};
    PerLane<double> per_step_{};
    PerLane<LogProduct> products_{};
    std::uint32_t steps_ = 0;
};

/// Whether the model is valid, and single precision holds these returns in its units.
bool usable(const Model& model, double least_return, double most_return) {
    try {
        const ScaledModel scaled(model);
        return std::isfinite(scaled.excess(least_return) + scaled.excess(most_return)) &&
               scaled.unit() > 1e-30;
    } catch (const InputError&) {
        return false;
    }
}

}  // namespace

void lane_log_likelihoods(std::span<const double> log_returns, std::span<const Model> models,
                          const Guide& guide, std::size_t particles, const Random& seeds,
                          std::size_t first, const Execution& execution, std::span<double> result) {
    const auto [least, most] = std::ranges::minmax(log_returns);
    LaneFilter filter(particles);
    PerLane<bool> used{};
    for (std::size_t lane = 0; lane < kernels().lanes; ++lane) {
        used[lane] = lane < models.size() && usable(models[lane], least, most);
        filter.start(lane, used[lane] ? models[lane] : filler, guide, seeds.split(first + lane));
    }
    for (std::size_t k = 0; k < log_returns.size(); ++k) {
        poll(execution);
        filter.update(log_returns[k], guide.steps[k]);
    }
    for (std::size_t lane = 0; lane < models.size(); ++lane) {
        result[lane] =
            used[lane] ? filter.log_likelihood(lane) : -std::numeric_limits<double>::infinity();
    }
}

}  // namespace hestoncore::detail
