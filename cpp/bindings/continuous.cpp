// Models in continuous time.
#include <pybind11/native_enum.h>

#include "bindings.hpp"
#include "estimators/augmentation/augmentation.hpp"
#include "filters/assumed_density/block_filter.hpp"
#include "filters/assumed_density/surrogate.hpp"
#include "model/continuous/stepper.hpp"
#include "models.hpp"
#include "risk/diffusion_paths.hpp"
#include "risk/tracker/state.hpp"

namespace hestoncore::bindings {
namespace {

using detail::AugmentedPaths;
using detail::Diffusion;
using detail::FactorSettings;
using detail::Family;

struct Diffusions {
    /// Each array has a row per model. Those of kappa, theta and sigma have a column per factor.
    /// Any `parts` are those of each model, and scale its steps.
    Diffusions(Family family, const Arrays& parameters, double dt, const Arrays& parts) {
        const Models scales(parts, dt, std::nullopt);
        const Array& kappa = parameters.at("kappa");
        const auto count = std::ssize(view("mu", parameters.at("mu")));
        if (kappa.ndim() != 2 || kappa.shape(0) != count || kappa.size() == 0) {
            throw InputError("kappa must have a row per model, and a column per factor");
        }
        for (py::ssize_t i = 0; i < count; ++i) {
            const auto at = [&](const char* name, auto... factor) {
                return parameters.at(name).at(i, factor...);
            };
            Diffusion model{family, dt, at("mu"), at("beta"), at("rho"), {}};
            model.jumps = {at("jump_rate"), at("jump_mean"), at("jump_sd")};
            if (!parts.empty()) {
                model.scale = detail::step_scale(scales.all.at(static_cast<std::size_t>(i)));
            }
            for (py::ssize_t j = 0; j < kappa.shape(1); ++j) {
                model.factors.push_back({at("kappa", j), at("theta", j), at("sigma", j)});
            }
            models.push_back(std::move(model));
        }
    }

    [[nodiscard]] std::size_t factors() const { return models[0].factors.size(); }

    std::vector<Diffusion> models;
};

Record simulate_diffusion(const Diffusions& d, const Array& given, std::size_t steps,
                          std::uint64_t seed, const std::optional<KnownArray>& ahead) {
    const auto start = view("start", given);
    const auto known = view(ahead);
    auto path = interruptibly(1, [&](const Execution& execution) {
        return detail::simulate_diffusion(d.models[0], start, steps, seed, execution, known);
    });
    return Record()
        .add("log_returns", std::move(path.log_returns))
        .add("variance", std::move(path.variance))
        .add("jumps", std::move(path.jumps))
        .add("states", to_table(std::move(path.states), d.factors()));
}

Forecast forecast_diffusion(const Diffusions& d, const Array& given, std::size_t horizon,
                            std::size_t paths, std::size_t scenarios, std::uint64_t seed,
                            int threads) {
    return interruptibly(threads, detail::forecast_diffusion, d.models, view("states", given),
                         ForecastSettings{horizon, paths, scenarios, seed});
}

auto log_densities(const Diffusions& d, const Data& data, const FactorSettings& settings,
                   std::size_t blocks, int threads) {
    return to_table(interruptibly(threads, detail::factor_log_densities, data.steps(), d.models,
                                  settings, blocks),
                    blocks);
}

auto approximate_diffusion(const Diffusions& d, const Data& data, std::size_t blocks, int threads) {
    return to_table(interruptibly(threads, detail::continuous_surrogate_log_densities, data.steps(),
                                  d.models, blocks),
                    blocks);
}

detail::TrackerState diffusion_tracker(const Diffusions& d, std::optional<double> v0) {
    return without_gil([&] { return detail::TrackerState(d.models, v0); });
}

Record smooth_diffusion(const Diffusions& d, const Data& data, const FactorSettings& settings,
                        std::size_t paths, const Array& levels, int threads) {
    const detail::Observations& y = data.steps();
    const auto probabilities = view("levels", levels);
    auto s =
        interruptibly(threads, detail::smooth_factors, y, d.models, settings, paths, probabilities);
    return Record()
        .add("instantaneous", to_table(std::move(s.instantaneous), y.size()))
        .add("integrated", to_table(std::move(s.integrated), y.size()))
        .add("bands", to_table(std::move(s.bands), y.size()))
        .add("jump_probability", std::move(s.jump_probability))
        .add("jump_size", std::move(s.jump_size))
        .add("last_states",
             to_array(std::move(s.last_states)).reshape({d.models.size(), paths, d.factors()}));
}

auto residuals(const Diffusions& d, const Data& data, const FactorSettings& settings, int threads) {
    return to_array(
        interruptibly(threads, detail::factor_residuals, data.steps(), d.models, settings));
}

Record filter_blocks(const Diffusions& d, const Array& variance, const Array& returns, double noise,
                     int threads) {
    const detail::BlockEstimates blocks{view("variance", variance), view("log_returns", returns),
                                        noise};
    const auto runs = interruptibly(threads, detail::filter_blocks, blocks, d.models);
    using detail::BlockRun;
    return Record()
        .add("log_likelihood", gather(runs, &BlockRun::log_likelihood))
        .add("kurtosis", gather(runs, &BlockRun::kurtosis))
        .add("mean", gather(runs, &BlockRun::mean))
        .add("variance", gather(runs, &BlockRun::variance));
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
        .def(py::init([](double resolution, double depth, std::size_t particles, std::uint64_t seed,
                         std::optional<double> v0) {
                 return FactorSettings{{resolution, depth, v0}, particles, seed};
             }),
             "resolution"_a, "depth"_a, "particles"_a, "seed"_a, "v0"_a = py::none());
    py::class_<Diffusions>(m, "Diffusions")
        .def(py::init<Family, const Arrays&, double, const Arrays&>(), "family"_a, "parameters"_a,
             "dt"_a, "parts"_a)
        .def("simulate", &simulate_diffusion, "start"_a, "steps"_a, "seed"_a,
             "known"_a = py::none())
        .def("forecast", &forecast_diffusion, "states"_a, "horizon"_a, "paths"_a, "scenarios"_a,
             "seed"_a, "threads"_a)
        .def("log_densities", &log_densities, "data"_a, "settings"_a, "blocks"_a, "threads"_a)
        .def("approximate_log_densities", &approximate_diffusion, "data"_a, "blocks"_a, "threads"_a)
        .def("tracker", &diffusion_tracker, "v0"_a = py::none())
        .def("validate",
             [](const Diffusions& d) { std::ranges::for_each(d.models, detail::require_possible); })
        .def("smooth", &smooth_diffusion, "data"_a, "settings"_a, "paths"_a, "levels"_a,
             "threads"_a)
        .def("residuals", &residuals, "data"_a, "settings"_a, "threads"_a)
        .def("filter_blocks", &filter_blocks, "variance"_a, "log_returns"_a, "noise"_a,
             "threads"_a);
    bind_augmented_paths(m);
}

}  // namespace hestoncore::bindings
