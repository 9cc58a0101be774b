#include "risk/particle_filters.hpp"

#include <algorithm>

#include "model/gain_bound.hpp"
#include "risk/particle_mixture.hpp"
#include "support/distributions.hpp"
#include "support/parallel.hpp"

namespace hestoncore::detail {
namespace {

/// The paths of all the models, in blocks that threads can share.
class ParticlePaths final : public Paths {
   public:
    ParticlePaths(const ParticleFilters& state, std::size_t each)
        : state_(state),
          each_(each),
          stride_((each + max_lanes - 1) / max_lanes * max_lanes),
          blocks_((each + block_size - 1) / block_size),
          variance_(stride_ * state.models.size(), 1.0F),
          latest_(variance_.size()),
          variance_total_(variance_.size()),
          return_total_(variance_.size()),
          excess_(variance_.size()),
          bounded_(variance_.size()) {
        for (std::size_t model = 0; model < state.models.size(); ++model) {
            const auto start = state.filters[model].variances();
            for (std::size_t j = 0; j < each; ++j) {
                variance_[(model * stride_) + j] = start[((2 * j) + 1) * start.size() / (2 * each)];
            }
        }
    }

    void advance(const Random& random, int threads) override {
        const Keys keys = keys_from(random);
        for_each_part(state_.models.size() * blocks_, threads, [&](std::size_t part) {
            const std::size_t model = part / blocks_;
            const std::size_t first = (part % blocks_) * block_size;
            const Range range{(model * stride_) + first,
                              (model * stride_) + std::min(first + block_size, each_)};
            for (std::size_t j = range.begin; j < range.end; ++j) {
                latest_[j] = variance_[j];
                variance_total_[j] += variance_[j];
                excess_[j] = 0;
            }
            particle_kernels().simulate_step(state_.filters[model].law(), keys, variance_.data(),
                                             excess_.data(), range);
            add_returns(state_.filters[model].model(), range);
        });
        ++steps_;
    }

    [[nodiscard]] std::size_t size() const override { return each_ * state_.models.size(); }

    [[nodiscard]] double log_return(std::size_t path) const override {
        const Model& model = state_.models[path / each_];
        return (steps_ * model.params.mu * model.dt) +
               (state_.filters[path / each_].model().unit() * return_total_[slot(path)]);
    }
    [[nodiscard]] bool was_bounded(std::size_t path) const override {
        return bounded_[slot(path)] != 0;
    }
    [[nodiscard]] double variance(std::size_t path) const override {
        return theta(path) * latest_[slot(path)];
    }
    [[nodiscard]] double mean_variance(std::size_t path) const override {
        return theta(path) * variance_total_[slot(path)] / steps_;
    }

   private:
    void add_returns(const ScaledModel& model, Range range) {
        const auto largest = static_cast<float>(
            std::min((largest_log_return() - model.law().base.drift) / model.unit(), huge));
        for (std::size_t j = range.begin; j < range.end; ++j) {
            return_total_[j] += std::min(excess_[j], largest);
            bounded_[j] |= excess_[j] > largest ? 1U : 0U;
        }
    }

    [[nodiscard]] std::size_t slot(std::size_t path) const {
        return (path / each_ * stride_) + (path % each_);
    }
    [[nodiscard]] double theta(std::size_t path) const {
        return state_.models[path / each_].params.theta;
    }

    const ParticleFilters& state_;
    std::size_t each_;
    std::size_t stride_;
    std::size_t blocks_;
    double steps_ = 0;
    Buffer<float> variance_;
    Buffer<float> latest_;
    Buffer<float> variance_total_;
    Buffer<float> return_total_;
    /// Of the latest step, before the bound.
    Buffer<float> excess_;
    Buffer<std::uint32_t> bounded_;
};

}  // namespace

ParticleFilters::ParticleFilters(std::span<const FullModel> given, const TrackerSettings& chosen)
    : models(given.begin(), given.end()), settings(chosen) {
    require_count("particles", settings.particles, 2, max_particles / given.size());
    filters.reserve(models.size());
    for (const FullModel& model : models) {
        // The first model keeps the seed, so that a lone one matches `particle_filter`.
        const std::uint64_t seed =
            filters.empty() ? settings.seed : Random(~settings.seed).bits(filters.size());
        filters.emplace_back(model, FilterSettings{.particles = settings.particles, .seed = seed},
                             Execution{.threads = 1});
        unseen.emplace_back(settings.particles + max_lanes);
    }
    require_one_step(models);
}

double ParticleFilters::current_variance() const {
    double total = 0;
    for (const ParticleFilter& filter : filters) {
        total += filter.mean_variance();
    }
    return total / static_cast<double>(size());
}

Latest ParticleFilters::observe(const Observation& since_last_price, std::uint64_t missing) {
    const auto last_step = [&](std::size_t i) {
        Observation step = since_last_price;
        step.log_return -= static_cast<double>(missing) * filters[i].model().law().base.drift;
        return step;
    };
    // A return that any model cannot represent must throw before the first one moves.
    for (std::size_t i = 0; i < size(); ++i) {
        static_cast<void>(filters[i].model().excess(last_step(i).log_return));
    }
    return mean_over(size(), [&](std::size_t i) {
        if (missing == 0) {
            return filters[i].update(since_last_price);
        }
        const auto estimate = filters[i].catch_up(last_step(i), unseen[i].data());
        std::ranges::fill(unseen[i], 0.0F);
        return estimate;
    });
}

Latest ParticleFilters::observe_with(PartSet wanted, const Observation& observation) {
    return mean_over(size(), [&](std::size_t i) {
        return (models[i].part_set & wanted) != 0 ? filters[i].update(observation)
                                                  : filters[i].stand_still();
    });
}

Latest ParticleFilters::skip(std::uint64_t /*missing*/) {
    return mean_over(size(), [&](std::size_t i) { return filters[i].skip(unseen[i].data()); });
}

std::shared_ptr<const ReturnMixture> ParticleFilters::next_return() const {
    return std::make_shared<ParticleMixture>(filters, models[0].dt);
}

std::unique_ptr<Paths> ParticleFilters::paths(std::size_t each) const {
    return std::make_unique<ParticlePaths>(*this, each);
}

}  // namespace hestoncore::detail
