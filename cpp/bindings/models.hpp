// Models and observations, from arrays by name.
#pragma once

#include <optional>

#include "convert.hpp"
#include "model/observations.hpp"
#include "model/parameters.hpp"

namespace hestoncore::bindings {

/// Any number of models with one time step.
struct Models {
    /// The arrays have one size, whatever their shape. A base parameter that is left out is zero.
    Models(const Arrays& parameters, double dt, std::optional<double> v0);

    /// Throws InputError unless there is exactly one.
    [[nodiscard]] const detail::FullModel& only() const;

    std::vector<detail::FullModel> all;
};

/// The result refers to the arrays.
detail::Columns to_columns(const Arrays& columns);

/// Checked observations, with the arrays that they refer to.
class Data {
   public:
    Data(Array log_returns, Arrays columns)
        : log_returns_(std::move(log_returns)),
          columns_(std::move(columns)),
          steps_(view("log_returns", log_returns_), to_columns(columns_)) {}

    [[nodiscard]] const detail::Observations& steps() const { return steps_; }

   private:
    Array log_returns_;
    Arrays columns_;
    detail::Observations steps_;
};

}  // namespace hestoncore::bindings
