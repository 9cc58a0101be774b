// Models and observations, from arrays by name.
#pragma once

#include <optional>

#include "convert.hpp"
#include "model/observations.hpp"
#include "model/parameters.hpp"
#include "model/row.hpp"

namespace hestoncore::bindings {

/// Any number of models with one time step.
struct Models {
    /// The arrays have one size, whatever their shape. A base parameter that is left out is zero.
    Models(const Arrays& parameters, double dt, std::optional<double> v0);

    /// Throws InputError unless there is exactly one.
    [[nodiscard]] const detail::FullModel& only() const;

    std::vector<detail::FullModel> all;
};

/// These refer to the arrays: the user's columns by name, and the measurements by part.
detail::Rows to_rows(const Array& close, const Arrays& columns);
detail::Measured to_measured(const Arrays& measured);

using KnownArray = py::array_t<detail::Known, py::array::c_style>;

inline std::span<const detail::Known> view(const std::optional<KnownArray>& known) {
    return known ? std::span(known->data(), static_cast<std::size_t>(known->size()))
                 : std::span<const detail::Known>{};
}

/// Each has its time in seconds, whether it is after the close, and its kind.
using EventList = std::vector<std::tuple<std::int64_t, bool, std::string>>;
std::vector<Event> to_events(const EventList& given);

/// Checked observations, with the arrays that they refer to.
class Data {
   public:
    Data(Array log_returns, Arrays measured, std::optional<KnownArray> known)
        : log_returns_(std::move(log_returns)),
          measured_(std::move(measured)),
          known_(std::move(known)),
          steps_(view("log_returns", log_returns_), to_measured(measured_), view(known_)) {}

    [[nodiscard]] const detail::Observations& steps() const { return steps_; }

   private:
    Array log_returns_;
    Arrays measured_;
    std::optional<KnownArray> known_;
    detail::Observations steps_;
};

}  // namespace hestoncore::bindings
