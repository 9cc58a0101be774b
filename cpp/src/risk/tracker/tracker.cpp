#include "hestoncore/tracker.hpp"

#include <cmath>
#include <utility>

#include "base/checks.hpp"
#include "hestoncore/forecast.hpp"
#include "risk/tracker/state.hpp"

namespace hestoncore {

using detail::TrackerState;

Tracker::Tracker(const Model& model, const TrackerSettings& settings)
    : Tracker(std::span(&model, 1), settings) {}
Tracker::Tracker(std::span<const Model> models, const TrackerSettings& settings)
    : Tracker(std::make_unique<TrackerState>(detail::full_models(models), settings)) {}
Tracker::Tracker(std::unique_ptr<TrackerState> state) : state_(std::move(state)) {}
Tracker::Tracker(const Tracker& other) : Tracker(std::make_unique<TrackerState>(other.state())) {}
Tracker::Tracker(Tracker&& other) noexcept = default;
Tracker& Tracker::operator=(Tracker&& other) noexcept = default;
Tracker::~Tracker() = default;

Tracker Tracker::continuous(const Model& model) { return continuous(std::span(&model, 1)); }

Tracker Tracker::continuous(std::span<const Model> models) {
    std::vector<detail::Diffusion> converted;
    for (const Model& model : models) {
        if (model.v0 != models[0].v0) {
            detail::refuse("in continuous time, the models must share one v0");
        }
        converted.push_back(detail::in_continuous_time(model, detail::usual_beta));
    }
    return Tracker(
        std::make_unique<TrackerState>(converted, models.empty() ? std::nullopt : models[0].v0));
}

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

void Tracker::update(double price) { update_bar({price}); }

void Tracker::update_bar(const Bar& bar) {
    static_cast<void>(state());
    state_->update(bar);
}

void Tracker::skip() { update(std::nan("")); }

void Tracker::schedule(std::span<const Event> events) {
    static_cast<void>(state());
    state_->reader.known.schedule(events);
}

bool Tracker::is_scheduled(std::size_t horizon) const {
    return state().reader.known.is_scheduled(horizon);
}

void Tracker::write(std::ostream& output) const { detail::write_tracker(state(), output); }

Tracker Tracker::read(std::istream& input) {
    return Tracker(std::make_unique<TrackerState>(detail::read_tracker(input)));
}

void Tracker::split(double shares) { state_->reader.split(shares); }

double Tracker::surprise(double price) const { return state().surprise(price); }
double Tracker::variance() const { return state().latest.variance; }
double Tracker::jump_probability() const { return state().latest.jump_probability; }
std::optional<double> Tracker::price() const { return state().reader.close; }
std::size_t Tracker::unchanged() const { return state().reader.unchanged; }
std::span<const Model> Tracker::models() const { return state().base_models; }
bool Tracker::is_continuous() const { return state().is_continuous(); }

NextReturn::NextReturn(const Tracker& tracker) : mixture_(tracker.state().next_return()) {}

double NextReturn::probability_below(double log_return) const {
    return mixture_->probability_below(log_return);
}
double NextReturn::log_density(double log_return) const {
    return mixture_->log_density(log_return);
}
double NextReturn::volatility() const { return mixture_->volatility(); }
Risk NextReturn::risk(double level, Side side) const { return mixture_->risk(level, side); }
double NextReturn::share_at_bound(double level, Side side) const {
    return mixture_->risk(level, side).share_at_bound;
}

Forecast forecast(const Tracker& tracker, const ForecastSettings& settings,
                  const Execution& execution) {
    return tracker.state().forecast(settings, execution);
}

}  // namespace hestoncore
