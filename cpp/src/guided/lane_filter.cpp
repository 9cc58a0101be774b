#include "guided/lane_filter.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <optional>

#include "simd/table.hpp"
#include "support/distributions.hpp"
#include "support/log_product.hpp"
#include "support/parallel.hpp"

namespace hestoncore::detail {
namespace {

/// It has no destructor, since a daemon thread may read it while the process exits.
const auto& shock_table() {
    static const auto table = [] {
        std::array<float, shock_period + lane_limit> shocks{};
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
        : lanes_(vector_kernels().lanes),
          stride_((std::bit_ceil(std::max(particles, max_lanes)) + 1) * lanes_),
          floats_(3 * stride_),
          words_(2 * stride_),
          cloud_{particles,     floats_.data(),   &floats_[stride_],   &floats_[2 * stride_],
                 words_.data(), &words_[stride_], shock_table().data()} {}

    void start(std::size_t lane, const ScaledModel& model, const Guide& guide,
               const Random& random) {
        const LawData<double>& law = model.law();
        const auto set = [&](PerLane<float>& lanes, double value) {
            lanes[lane] = static_cast<float>(value);
        };
        each_field(models_.law.base, law.base, set);
        each_field(models_.law.parts, law.parts, set);
        Features& any = models_.law.features;
        any = {any.jumps || law.features.jumps, any.variance_jumps || law.features.variance_jumps,
               law.features.parts};
        models_.seed[lane] = static_cast<std::uint32_t>(random.bits(1));
        models_.salt[lane] = static_cast<std::uint32_t>(random.bits(2));
        per_step_[lane] = model.log_normaliser() - std::log(static_cast<double>(cloud_.particles));
        const FirstParticles first =
            guide.first_particles(model, cloud_.particles, random.uniform(0));
        for (std::size_t j = 0; j < cloud_.particles; ++j) {
            const auto [variance, log2_carried] = first[j];
            cloud_.variance[(j * lanes_) + lane] = variance;
            cloud_.log2_carried[(j * lanes_) + lane] = log2_carried;
        }
    }

    void update(const Observation& observation, const GuideStep& guide) {
        LaneWeights weights;
        guided_kernels().lane_step(models_, cloud_, guide, observation, steps_++, weights);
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

/// Nothing unless the model is valid, and single precision holds these returns in its units.
std::optional<ScaledModel> if_usable(const FullModel& model, double least_return,
                                     double most_return) {
    try {
        const ScaledModel scaled(model);
        const bool usable =
            std::isfinite(scaled.excess(least_return) + scaled.excess(most_return)) &&
            scaled.unit() > 1e-30;
        return usable ? std::optional(scaled) : std::nullopt;
    } catch (const InputError&) {
        return std::nullopt;
    }
}

}  // namespace

void lane_log_likelihoods(const Observations& data, std::span<const FullModel> models,
                          const Guide& guide, std::size_t particles, const Random& seeds,
                          std::size_t first, const Execution& execution, std::span<double> result) {
    const auto [least, most] = std::ranges::minmax(data.log_returns());
    PerLane<std::optional<ScaledModel>> scaled;
    std::optional<ScaledModel> filler;
    for (std::size_t lane = 0; lane < models.size(); ++lane) {
        scaled[lane] = if_usable(models[lane], least, most);
        filler = scaled[lane] ? scaled[lane] : filler;
    }
    if (!filler) {
        return;
    }
    LaneFilter filter(particles);
    for (std::size_t lane = 0; lane < vector_kernels().lanes; ++lane) {
        filter.start(lane, scaled[lane].value_or(*filler), guide, seeds.split(first + lane));
    }
    for (std::size_t k = 0; k < data.size(); ++k) {
        poll(execution);
        filter.update(data[k], guide.steps[k]);
    }
    for (std::size_t lane = 0; lane < models.size(); ++lane) {
        result[lane] = scaled[lane] ? filter.log_likelihood(lane) : result[lane];
    }
}

}  // namespace hestoncore::detail
