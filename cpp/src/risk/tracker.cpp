#include "hestoncore/tracker.hpp"

#include <utility>

#include "risk/next_return.hpp"
#include "risk/tracker_state.hpp"
#include "support/checks.hpp"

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
    static_cast<void>(state());
    state_->update(price);
}

void Tracker::skip() {
    static_cast<void>(state());
    state_->skip();
}

void Tracker::write(std::ostream& output) const { detail::write_tracker(state(), output); }

Tracker Tracker::read(std::istream& input) {
    return Tracker(std::make_unique<TrackerState>(detail::read_tracker(input)));
}

double Tracker::surprise(double price) const { return detail::surprise(state(), price); }
double Tracker::variance() const { return state().latest.variance; }
double Tracker::jump_probability() const { return state().latest.jump_probability; }
std::optional<double> Tracker::price() const { return state().price; }
std::span<const Model> Tracker::models() const { return state().base_models; }

}  // namespace hestoncore
