// A known scale s in continuous time. A step's return, less mu dt and over sqrt(s), follows the
// diffusion.
#pragma once

#include <vector>

#include "model/continuous/diffusion.hpp"
#include "model/observations.hpp"
#include "model/parameters.hpp"

namespace hestoncore::detail {

/// A model's parts, and their coefficients.
struct StepScale {
    FullModel model;
    PartTable<double> rows;
};

/// Null if the model has no parts. Throws InputError unless continuous time can take it.
std::shared_ptr<const StepScale> step_scale(const FullModel& model);

double root_scale(const Diffusion& model, const Known& known);

/// The diffusion's own return, behind one over so many steps that was stretched by `root`.
inline double unstretched(const Diffusion& model, double log_return, double root,
                          double steps = 1) {
    const double drift = steps * model.mu * model.dt;
    return model.scale ? drift + ((log_return - drift) / root) : log_return;
}

/// A series as one model sees it.
struct Unscaled {
    Unscaled(const Observations& data, const Diffusion& model);

    std::vector<double> log_returns;
    std::vector<double> roots;
};

}  // namespace hestoncore::detail
