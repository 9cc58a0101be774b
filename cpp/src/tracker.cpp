#include "hestoncore/tracker.hpp"

#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "tracker_state.hpp"

namespace hestoncore {
namespace detail {

TrackerState::TrackerState(std::span<const Model> given, const TrackerSettings& chosen)
    : settings(chosen) {
    require_count("the number of models", given.size(), 1, max_tracked_models);
    require_count("particles", settings.particles, 2, max_particles / given.size());
    models.assign(given.begin(), given.end());
    filters.reserve(models.size());
    for (const Model& model : models) {
        validate(model);
        if (model.dt != models[0].dt) {
            refuse("the models must share one dt, but have ", models[0].dt, " and ", model.dt);
        }
        // The first model keeps the seed, so that a lone one matches `particle_filter`.
        const std::uint64_t seed =
            filters.empty() ? settings.seed : Random(~settings.seed).bits(filters.size());
        filters.emplace_back(model, FilterSettings{.particles = settings.particles, .seed = seed},
                             nullptr, Execution{.threads = 1});
        unseen.emplace_back(settings.particles + max_lanes);
        latest.variance += filters.back().mean_variance() / static_cast<double>(models.size());
    }
}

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

void observe(TrackerState& state, double log_return) {
    const auto last_step = [&](std::size_t i) {
        const Model& model = state.models[i];
        return log_return - (static_cast<double>(state.missing) * model.params.mu * model.dt);
    };
    // A return that any model cannot represent must throw before the first one moves.
    for (std::size_t i = 0; i < state.filters.size(); ++i) {
        static_cast<void>(state.filters[i].model().excess(last_step(i)));
    }
    step_all(state, [&](std::size_t i) {
        if (state.missing == 0) {
            return state.filters[i].update(log_return, nullptr);
        }
        const auto estimate = state.filters[i].catch_up(last_step(i), state.unseen[i].data());
        std::ranges::fill(state.unseen[i], 0.0F);
        return estimate;
    });
    state.missing = 0;
}

}  // namespace
}  // namespace detail

using detail::TrackerState;

Tracker::Tracker(const Model& model, const TrackerSettings& settings)
    : Tracker(std::span(&model, 1), settings) {}
Tracker::Tracker(std::span<const Model> models, const TrackerSettings& settings)
    : Tracker(std::make_unique<TrackerState>(models, settings)) {}
Tracker::Tracker(std::unique_ptr<TrackerState> state) : state_(std::move(state)) {}
Tracker::Tracker(const Tracker& other) : Tracker(std::make_unique<TrackerState>(other.state())) {}
Tracker::Tracker(Tracker&& other) noexcept = default;
Tracker& Tracker::operator=(Tracker&& other) noexcept = default;
Tracker::~Tracker() = default;

Tracker& Tracker::operator=(const Tracker& other) {
    if (this != &other) {
        state_ = std::make_unique<TrackerState>(other.state());
    }
    return *this;
}

const TrackerState& Tracker::state() const {
    if (!state_) {
        detail::refuse("the tracker has been moved from");
    }
    return *state_;
}

void Tracker::update(double price) {
    if (std::isnan(price)) {
        skip();
        return;
    }
    detail::require_positive("the price", price);
    if (const auto& last = state().price) {
        detail::observe(*state_, std::log(price) - std::log(*last));
    }
    state_->price = price;
}

void Tracker::skip() {
    if (state().price) {
        detail::step_all(*state_, [&](std::size_t i) {
            return state_->filters[i].skip(state_->unseen[i].data());
        });
        ++state_->missing;
    }
}

double Tracker::variance() const { return state().latest.variance; }
double Tracker::jump_probability() const { return state().latest.jump_probability; }
std::optional<double> Tracker::price() const { return state().price; }
std::span<const Model> Tracker::models() const { return state().models; }

}  // namespace hestoncore
