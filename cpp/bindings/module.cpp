// hestoncore._core: convert, release the GIL, call. Private to the Python package.
#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <tuple>

#include "bindings.hpp"

namespace hestoncore::bindings {
namespace {

void bind_types(py::module_& m) {
    py::register_local_exception_translator([](std::exception_ptr failure) {
        try {
            std::rethrow_exception(std::move(failure));
        } catch (const InputError& error) {
            py::set_error(py::module_::import("hestoncore._errors").attr("InputError"),
                          error.what());
        }
    });
    py::class_<Params>(m, "Params")
        .def(py::init<double, double, double, double, double, double, double, double, double,
                      double>(),
             "mu"_a, "kappa"_a, "theta"_a, "sigma"_a, "rho"_a, "jump_rate"_a, "jump_mean"_a,
             "jump_sd"_a, "variance_jump_mean"_a, "jump_slope"_a)
        .def("validate", [](const Params& params) { validate(params); });
    py::class_<Model>(m, "Model")
        .def(py::init<Params, double, std::optional<double>>(), "params"_a, "dt"_a, "v0"_a)
        .def("validate", [](const Model& model) { validate(model); });
    py::class_<Grid>(m, "Grid").def(py::init<double, double>(), "resolution"_a, "depth"_a);
    py::native_enum<Resampler>(m, "Resampler", "enum.Enum")
        .value("connected", Resampler::connected)
        .value("systematic", Resampler::systematic)
        .value("stratified", Resampler::stratified)
        .value("multinomial", Resampler::multinomial)
        .finalize();
    py::class_<FilterSettings>(m, "FilterSettings")
        .def(py::init<std::size_t, Resampler, std::uint64_t, double, bool>(), "particles"_a,
             "resampler"_a, "seed"_a, "resample_below"_a = 1.0, "auxiliary"_a = false);
    const py::class_<Guide> guide(m, "Guide");
    m.attr("version") = HESTONCORE_VERSION;
    m.attr("max_depth") = max_depth;
    m.attr("max_particles") = max_particles;
    m.attr("max_steps") = max_steps;
    m.def("build_info", [] {
        const BuildInfo info = build_info();
        return std::tuple(info.instruction_set, info.instruction_sets, info.compiler, info.openmp,
                          info.threads);
    });
}

void bind_particle_filters(py::module_& m) {
    m.def(
        "particle_filter",
        [](const Array& returns, const Model& model, const FilterSettings& settings, int threads) {
            const auto y = view("log_returns", returns);
            auto run = interruptibly(threads, [&](const Execution& execution) {
                return particle_filter(y, model, settings, execution);
            });
            return std::tuple(run.log_likelihood, to_array(std::move(run.variance)),
                              to_array(std::move(run.jump_probability)),
                              to_array(std::move(run.jump_size)), to_array(std::move(run.ess)));
        },
        "log_returns"_a, "model"_a, "settings"_a, "threads"_a);
    m.def(
        "guided_log_likelihood",
        [](const Array& returns, const Model& model, const Guide& guide,
           const FilterSettings& settings, int threads) {
            const auto y = view("log_returns", returns);
            return interruptibly(threads, [&](const Execution& execution) {
                return guided_log_likelihood(y, model, guide, settings, execution);
            });
        },
        "log_returns"_a, "model"_a, "guide"_a, "settings"_a, "threads"_a);
    m.def(
        "guided_log_likelihoods",
        [](const Array& returns, const Array& rows, double dt, const Guide& guide,
           const FilterSettings& settings, int threads) {
            const auto y = view("log_returns", returns);
            const auto models = to_models(rows, dt);
            return to_array(interruptibly(threads, [&](const Execution& execution) {
                return guided_log_likelihoods(y, models, guide, settings, execution);
            }));
        },
        "log_returns"_a, "parameters"_a, "dt"_a, "guide"_a, "settings"_a, "threads"_a);
    m.def(
        "mean_path_filter",
        [](const Array& ratios, const Model& model, const std::array<double, 3>& jumps,
           std::size_t particles, std::uint64_t seed, int threads) {
            const auto r = view("ratios", ratios);
            auto path = interruptibly(threads, [&](const Execution& execution) {
                return mean_path_filter(r, model, {jumps[0], jumps[1], jumps[2]}, particles, seed,
                                        execution);
            });
            return std::tuple(
                to_array(std::move(path.variance)), to_array(std::move(path.jump_probability)),
                to_array(std::move(path.jump_size)), to_array(std::move(path.neutral_ratios)));
        },
        "ratios"_a, "model"_a, "jumps"_a, "particles"_a, "seed"_a, "threads"_a);
}

void bind_grid(py::module_& m) {
    m.def(
        "grid_filter",
        [](const Array& returns, const Model& model, const Grid& grid) {
            const auto y = view("log_returns", returns);
            auto run = interruptibly(1, [&](const Execution& execution) {
                return grid_filter(y, model, grid, execution);
            });
            return std::tuple(to_array(std::move(run.log_densities)),
                              to_array(std::move(run.variance)),
                              to_array(std::move(run.jump_probability)));
        },
        "log_returns"_a, "model"_a, "grid"_a);
    m.def(
        "grid_log_densities",
        [](const Array& returns, const Array& rows, double dt, const Grid& grid, int threads) {
            const auto y = view("log_returns", returns);
            const auto models = to_models(rows, dt);
            return to_array(interruptibly(threads, [&](const Execution& execution) {
                return grid_log_densities(y, models, grid, execution);
            }));
        },
        "log_returns"_a, "parameters"_a, "dt"_a, "grid"_a, "threads"_a);
    m.def(
        "residuals",
        [](const Array& returns, const Model& model, const Grid& grid) {
            const auto y = view("log_returns", returns);
            return to_array(interruptibly(1, [&](const Execution& execution) {
                return predictive_residuals(y, model, grid, execution);
            }));
        },
        "log_returns"_a, "model"_a, "grid"_a);
    m.def(
        "choose_depth",
        [](const Array& returns, const Model& model) {
            const auto y = view("log_returns", returns);
            return interruptibly(
                1, [&](const Execution& execution) { return choose_depth(y, model, execution); });
        },
        "log_returns"_a, "model"_a);
    m.def(
        "make_guide",
        [](const Array& returns, const Model& model, const Grid& grid) {
            const auto y = view("log_returns", returns);
            return interruptibly(1, [&](const Execution& execution) {
                return make_guide(y, model, grid, execution);
            });
        },
        "log_returns"_a, "model"_a, "grid"_a);
    m.def(
        "smooth",
        [](const Array& returns, const Array& rows, double dt, const std::vector<double>& levels,
           const Grid& grid, int threads) {
            const auto y = view("log_returns", returns);
            const auto models = to_models(rows, dt);
            auto s = interruptibly(threads, [&](const Execution& execution) {
                return smooth(y, models, levels, grid, execution);
            });
            return std::tuple(
                to_array(std::move(s.variance)), to_array(std::move(s.variance_quantiles)),
                to_array(std::move(s.jump_probability)), to_array(std::move(s.jump_size)));
        },
        "log_returns"_a, "parameters"_a, "dt"_a, "levels"_a, "grid"_a, "threads"_a);
}

void bind_sampling(py::module_& m) {
    m.def(
        "simulate",
        [](const Model& model, std::size_t steps, std::uint64_t seed) {
            auto path = without_gil([&] { return simulate(model, steps, seed); });
            return std::tuple(to_array(std::move(path.log_returns)),
                              to_array(std::move(path.variance)), to_array(std::move(path.jumps)));
        },
        "model"_a, "steps"_a, "seed"_a);
    m.def(
        "connected_quantiles",
        [](const Array& values, const Array& weights, const Array& points) {
            const auto x = view("values", values);
            const auto w = view("weights", weights);
            const auto u = view("points", points);
            return to_array(without_gil([&] { return connected_quantiles(x, w, u); }));
        },
        "values"_a, "weights"_a, "points"_a);
    m.def(
        "ancestors",
        [](const Array& weights, const Array& points) {
            const auto w = view("weights", weights);
            const auto u = view("points", points);
            return to_array(without_gil([&] { return ancestors(w, u); }));
        },
        "weights"_a, "points"_a);
}

// Beliefs cross as tuples, in the order of their fields.
void bind_regressions(py::module_& m) {
    using Pair = std::array<double, 2>;
    m.def(
        "update_drift",
        [](const Pair& prior, const Array& ratios, const Array& variance, double dt) {
            const auto r = view("ratios", ratios);
            const auto v = view("variance", variance);
            const auto b =
                without_gil([&] { return update_drift({prior[0], prior[1]}, r, v, dt); });
            return std::tuple(b.mean, b.precision);
        },
        "prior"_a, "ratios"_a, "variance"_a, "dt"_a);
    m.def(
        "update_variance",
        [](const std::tuple<Pair, std::array<Pair, 2>, double, double>& prior,
           const Array& variance, double dt) {
            const VarianceBelief belief{get<0>(prior), get<1>(prior), get<2>(prior), get<3>(prior)};
            const auto v = view("variance", variance);
            const auto b = without_gil([&] { return update_variance(belief, v, dt); });
            return std::tuple(b.mean, b.precision, b.shape, b.scale);
        },
        "prior"_a, "variance"_a, "dt"_a);
    m.def(
        "update_leverage",
        [](const std::array<double, 4>& prior, const Array& ratios, const Array& variance,
           double dt, double mu, double kappa, double theta) {
            const LeverageBelief belief{prior[0], prior[1], prior[2], prior[3]};
            const Model model{{.mu = mu, .kappa = kappa, .theta = theta}, dt};
            const auto r = view("ratios", ratios);
            const auto v = view("variance", variance);
            const auto b = without_gil([&] { return update_leverage(belief, r, v, model); });
            return std::tuple(b.mean, b.precision, b.shape, b.scale);
        },
        "prior"_a, "ratios"_a, "variance"_a, "dt"_a, "mu"_a, "kappa"_a, "theta"_a);
}

}  // namespace
}  // namespace hestoncore::bindings

PYBIND11_MODULE(_core, m) {
    using namespace hestoncore::bindings;
    bind_types(m);
    bind_particle_filters(m);
    bind_grid(m);
    bind_sampling(m);
    bind_regressions(m);
    bind_gibbs(m);
    bind_risk(m);
    bind_learning(m);
    bind_continuous(m);
}
