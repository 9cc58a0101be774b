#include "risk/particle_filters.hpp"

#include <algorithm>

#include "base/distributions.hpp"
#include "base/parallel.hpp"
#include "model/gain_bound.hpp"
#include "risk/particle_mixture.hpp"

namespace hestoncore::detail {
namespace {

/// The paths of all the models, in blocks that threads can share.
class ParticlePaths final : public Paths {
   public:
    ParticlePaths(const ParticleFilters& state, std::size_t each, KnownReader ahead)
        : state_(state),
          ahead_(std::move(ahead)),
          each_(each),
          stride_(round_up(each, max_lanes)),
          blocks_(groups_of(each, block_size)),
          variance_(stride_ * state.models.size(), 1.0F),
          latest_(variance_.size()),
          variance_total_(variance_.size()),
          return_total_(variance_.size()),
          excess_(variance_.size()),
          bounded_(variance_.size()) {
        for (std::size_t model = 0; model < state.models.size(); ++model) {
            laws_.push_back(state.filters[model].model().single_precision());
            if (includes(state.models[model].part_set, find_part("implied"))) {
                log2_implied_.assign(variance_.size(), ahead_.carried.log2_implied);
            }
            const auto start = state.filters[model].variances();
            for (std::size_t j = 0; j < each; ++j) {
                variance_[(model * stride_) + j] = start[((2 * j) + 1) * start.size() / (2 * each)];
            }
        }
    }

    void advance(const Random& random, int threads) override {
        const Keys keys = keys_from(random);
        Known known = ahead_.advance();
        // After the first step, each path has just had an implied volatility of its own.
        known.implied_age = steps_ > 0 ? 0 : known.implied_age;
        const Unobserved arrays{variance_.data(), excess_.data(), latest_.data(),
                                log2_implied_.empty() ? nullptr : log2_implied_.data()};
        for_each_part(state_.models.size() * blocks_, threads, [&](std::size_t part) {
            const std::size_t model = part / blocks_;
            const std::size_t first = (part % blocks_) * block_size;
            const Range range{(model * stride_) + first,
                              (model * stride_) + std::min(first + block_size, each_)};
            std::fill_n(&excess_[range.begin], range.size(), 0.0F);
            particle_kernels().simulate_step(laws_[model], known, keys, arrays, range);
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
    [[nodiscard]] double next_variance(std::size_t path) const override {
        double root = 1;
        if (!log2_implied_.empty()) {
            const Known implied{.implied_age = 0, .log2_implied = log2_implied_[slot(path)]};
            root = state_.filters[path / each_].model().root_scale(implied);
        }
        return theta(path) * root * root * variance_[slot(path)];
    }

   private:
    void add_returns(const ScaledModel& model, Range range) {
        const auto largest = static_cast<float>(
            std::min((largest_log_return() - model.law().base.drift) / model.unit(), huge));
        for (std::size_t j = range.begin; j < range.end; ++j) {
            variance_total_[j] += latest_[j];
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
    KnownReader ahead_;
    std::vector<LawData<float>> laws_;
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
    /// Empty if no model reads it.
    Buffer<float> log2_implied_;
};

}  // namespace

ParticleFilters::ParticleFilters(std::span<const FullModel> given, const TrackerSettings& chosen,
                                 bool will_be_restored)
    : models(given.begin(), given.end()), settings(chosen) {
    require_count("particles", settings.particles, 2, max_particles / given.size());
    filters.reserve(models.size());
    for (const FullModel& model : models) {
        // The first model keeps the seed, so that a lone one matches `particle_filter`.
        const std::uint64_t seed =
            filters.empty() ? settings.seed : Random(~settings.seed).bits(filters.size());
        filters.emplace_back(model, FilterSettings{.particles = settings.particles, .seed = seed},
                             Execution{.threads = 1}, will_be_restored);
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
        return missing == 0 ? filters[i].update(since_last_price)
                            : filters[i].catch_up(last_step(i), unseen[i]);
    });
}

Latest ParticleFilters::observe_with(PartSet wanted, const Observation& observation) {
    return mean_over(size(), [&](std::size_t i) {
        return (models[i].part_set & wanted) != 0 ? filters[i].update(observation)
                                                  : filters[i].stand_still();
    });
}

Latest ParticleFilters::skip(const Known& known, std::uint64_t /*missing*/) {
    return mean_over(size(),
                     [&](std::size_t i) { return filters[i].skip(known, unseen[i].data()); });
}

std::shared_ptr<const ReturnMixture> ParticleFilters::next_return(const Known& known) const {
    return std::make_shared<ParticleMixture>(filters, models[0].dt, known);
}

std::unique_ptr<Paths> ParticleFilters::paths(std::size_t each, const KnownReader& ahead) const {
    return std::make_unique<ParticlePaths>(*this, each, ahead);
}

}  // namespace hestoncore::detail
