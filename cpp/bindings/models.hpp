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

/// Checked observations, with the arrays that they refer to.
class Data {
   public:
    Data(Array log_returns, Arrays measured)
        : log_returns_(std::move(log_returns)),
          measured_(std::move(measured)),
          steps_(view("log_returns", log_returns_), to_measured(measured_)) {}

    [[nodiscard]] const detail::Observations& steps() const { return steps_; }

   private:
    Array log_returns_;
    Arrays measured_;
    detail::Observations steps_;
};

}  // namespace hestoncore::bindings
