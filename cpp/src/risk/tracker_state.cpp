#include "risk/tracker_state.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"

namespace hestoncore::detail {
namespace {

/// Calls `step(i)` for each model, and keeps the mean of the estimates.
void step_all(TrackerState& state, const auto& step) {
    ParticleFilter::Estimate total{};
    for (std::size_t i = 0; i < state.filters.size(); ++i) {
        const ParticleFilter::Estimate estimate = step(i);
        total.variance += estimate.variance;
        total.jump_probability += estimate.jump_probability;
    }
    const auto count = static_cast<double>(state.filters.size());
    state.latest = {total.variance / count, total.jump_probability / count};
}

void observe(TrackerState& state, const Observation& since_last_price) {
    const auto last_step = [&](std::size_t i) {
        Observation step = since_last_price;
        step.log_return -=
            static_cast<double>(state.missing) * state.filters[i].model().law().base.drift;
        return step;
    };
    // A return that any model cannot represent must throw before the first one moves.
    for (std::size_t i = 0; i < state.filters.size(); ++i) {
        static_cast<void>(state.filters[i].model().excess(last_step(i).log_return));
    }
    step_all(state, [&](std::size_t i) {
        if (state.missing == 0) {
            return state.filters[i].update(since_last_price);
        }
        const auto estimate = state.filters[i].catch_up(last_step(i), state.unseen[i].data());
        std::ranges::fill(state.unseen[i], 0.0F);
        return estimate;
    });
    state.missing = 0;
}

}  // namespace

TrackerState::TrackerState(std::span<const FullModel> given, const TrackerSettings& chosen)
    : settings(chosen) {
    require_count("the number of models", given.size(), 1, max_tracked_models);
    require_count("particles", settings.particles, 2, max_particles / given.size());
    models.assign(given.begin(), given.end());
    base_models.assign(given.begin(), given.end());
    filters.reserve(models.size());
    for (const FullModel& model : models) {
        // The first model keeps the seed, so that a lone one matches `particle_filter`.
        const std::uint64_t seed =
            filters.empty() ? settings.seed : Random(~settings.seed).bits(filters.size());
        filters.emplace_back(model, FilterSettings{.particles = settings.particles, .seed = seed},
                             Execution{.threads = 1});
        unseen.emplace_back(settings.particles + max_lanes);
        latest.variance += filters.back().mean_variance() / static_cast<double>(models.size());
    }
    require_alike(models);
}

void TrackerState::update(double next_price, const Measurements& measured) {
    if (std::isnan(next_price)) {
        skip();
        return;
    }
    require_positive("the price", next_price);
    if (price) {
        observe(*this, {std::log(next_price) - std::log(*price), measured});
    }
    price = next_price;
}

void TrackerState::skip() {
    if (price) {
        step_all(*this, [&](std::size_t i) { return filters[i].skip(unseen[i].data()); });
        ++missing;
    }
}

}  // namespace hestoncore::detail
