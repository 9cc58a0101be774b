// Models in continuous time. A row of parameters is mu, beta and rho, and then each factor's
// kappa, theta and sigma.
#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <tuple>

#include "bindings.hpp"
#include "continuous/augmentation.hpp"
#include "continuous/block_filter.hpp"
#include "continuous/stepper.hpp"

namespace hestoncore::bindings {
namespace {

using detail::AugmentedPaths;
using detail::Diffusion;
using detail::FactorSettings;
using detail::Family;

/// Rows of parameters, converted once.
struct Diffusions {
    std::vector<Diffusion> models;
};

Diffusions to_diffusions(Family family, const Array& rows, double dt) {
    if (rows.ndim() != 2 || rows.size() == 0 || rows.shape(1) < 6 || rows.shape(1) % 3 != 0) {
        throw InputError("parameters must have a row per model, with three columns per factor");
    }
    Diffusions result;
    for (py::ssize_t i = 0; i < rows.shape(0); ++i) {
        Diffusion model{family, dt, rows.at(i, 0), rows.at(i, 1), rows.at(i, 2), {}};
        for (py::ssize_t j = 3; j < rows.shape(1); j += 3) {
            model.factors.push_back({rows.at(i, j), rows.at(i, j + 1), rows.at(i, j + 2)});
        }
        result.models.push_back(std::move(model));
    }
    return result;
}

auto simulate(const Diffusions& d, const std::vector<double>& start, std::size_t steps,
              std::uint64_t seed) {
    auto path = interruptibly(1, [&](const Execution& execution) {
        return detail::simulate(d.models[0], start, steps, seed, execution);
    });
    return std::tuple(to_array(std::move(path.log_returns)), to_array(std::move(path.variance)),
                      to_array(std::move(path.states)));
}

Forecast forecast(const Diffusions& d, const Array& given, std::size_t horizon, std::size_t paths,
                  std::size_t scenarios, std::uint64_t seed, int threads) {
    const auto states = view("states", given);
    return interruptibly(threads, [&](const Execution& execution) {
        return detail::forecast(d.models, states, {horizon, paths, scenarios, seed}, execution);
    });
}

auto log_likelihoods(const Diffusions& d, const Array& returns, const FactorSettings& settings,
                     int threads) {
    const auto y = view("log_returns", returns);
    return to_array(interruptibly(threads, [&](const Execution& execution) {
        return detail::factor_log_likelihoods(y, d.models, settings, execution);
    }));
}

auto smooth(const Diffusions& d, const Array& returns, const FactorSettings& settings,
            std::size_t paths, const std::vector<double>& levels, int threads) {
    const auto y = view("log_returns", returns);
    auto s = interruptibly(threads, [&](const Execution& execution) {
        return detail::smooth_factors(y, d.models, settings, paths, levels, execution);
    });
    return std::tuple(to_array(std::move(s.instantaneous)), to_array(std::move(s.integrated)),
                      to_array(std::move(s.bands)), to_array(std::move(s.last_states)));
}

auto residuals(const Diffusions& d, const Array& returns, const FactorSettings& settings,
               int threads) {
    const auto y = view("log_returns", returns);
    return to_array(interruptibly(threads, [&](const Execution& execution) {
        return detail::factor_residuals(y, d.models, settings, execution);
    }));
}

auto filter_blocks(const Diffusions& d, const Array& variance, const Array& returns, double noise,
                   int threads) {
    const detail::Blocks blocks{view("variance", variance), view("log_returns", returns), noise};
    const auto runs = interruptibly(threads, [&](const Execution& execution) {
        return detail::filter_blocks(blocks, d.models, execution);
    });
    std::vector<double> table;
    for (const auto& run : runs) {
        table.insert(table.end(), {run.log_likelihood, run.kurtosis, run.mean, run.variance});
    }
    return to_array(std::move(table));
}

void bind_augmented_paths(const py::module_& m) {
    py::class_<AugmentedPaths>(m, "AugmentedPaths")
        .def(py::init([](const Diffusions& d, const Array& returns, const FactorSettings& settings,
                         int threads) {
                 const auto y = view("log_returns", returns);
                 return interruptibly(threads, [&](const Execution& execution) {
                     return std::make_unique<AugmentedPaths>(y, d.models, settings, execution);
                 });
             }),
             "models"_a, "log_returns"_a, "settings"_a, "threads"_a)
        .def(
            "sweep",
            [](AugmentedPaths& paths, const Diffusions& d, std::size_t sweeps, std::uint64_t seed,
               int threads) {
                run_on_worker(threads, [&](const Execution& execution) {
                    paths.sweep(d.models, sweeps, seed, execution);
                });
            },
            "models"_a, "sweeps"_a, "seed"_a, "threads"_a)
        .def(
            "move",
            [](AugmentedPaths& paths, const Diffusions& d, const Array& given, double nu,
               int threads) {
                const auto bonus = view("bonus", given);
                return interruptibly(threads, [&](const Execution& execution) {
                    return paths.move(d.models, bonus, nu, execution);
                });
            },
            "candidates"_a, "bonus"_a, "nu"_a, "threads"_a);
}

}  // namespace

void bind_continuous(const py::module_& m) {
    py::native_enum<Family>(m, "Family", "enum.Enum")
        .value("heston", Family::heston)
        .value("exp_ou", Family::exp_ou)
        .value("inverse_gamma", Family::inverse_gamma)
        .finalize();
    m.attr("max_factors") = detail::max_factors;
    py::class_<FactorSettings>(m, "FactorSettings")
        .def(py::init(
                 [](double resolution, double depth, std::size_t particles, std::uint64_t seed) {
                     return FactorSettings{{resolution, depth}, particles, seed};
                 }),
             "resolution"_a, "depth"_a, "particles"_a, "seed"_a);
    py::class_<Diffusions>(m, "Diffusions")
        .def(py::init(&to_diffusions), "family"_a, "parameters"_a, "dt"_a)
        .def("simulate", &simulate, "start"_a, "steps"_a, "seed"_a)
        .def("forecast", &forecast, "states"_a, "horizon"_a, "paths"_a, "scenarios"_a, "seed"_a,
             "threads"_a)
        .def("log_likelihoods", &log_likelihoods, "log_returns"_a, "settings"_a, "threads"_a)
        .def("smooth", &smooth, "log_returns"_a, "settings"_a, "paths"_a, "levels"_a, "threads"_a)
        .def("residuals", &residuals, "log_returns"_a, "settings"_a, "threads"_a)
        .def("filter_blocks", &filter_blocks, "variance"_a, "log_returns"_a, "noise"_a,
             "threads"_a);
    bind_augmented_paths(m);
}

}  // namespace hestoncore::bindings
