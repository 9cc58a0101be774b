// Online learning. Each call returns a new state, so that an interrupted one changes nothing.
#include <pybind11/native_enum.h>

#include "bindings.hpp"
#include "estimators/online/grid_population.hpp"
#include "estimators/online/swarm.hpp"
#include "models.hpp"

namespace hestoncore::bindings {
namespace {

using detail::GridPopulation;
using detail::SwarmFigures;
using detail::SwarmMethod;
using SwarmTable = py::array_t<float, py::array::c_style | py::array::forcecast>;

/// The rows of a swarm's table that a caller fills.
Record swarm_rows() {
    Record rows;
    for (std::size_t i = 0; i < detail::learned; ++i) {
        const std::string name(detail::learned_names[i]);
        rows.add(name, py::int_(i)).add("unbounded_" + name, py::int_(detail::row::memory + i));
    }
    return rows.add("variance", py::int_(int{detail::row::variance}));
}

/// `given` has a pair of numbers for each prior, the `centre`, and the names of the `free`.
detail::SwarmPrior to_prior(const Record& given) {
    const auto pair = [&]<class Prior>(const char* name, Prior& prior) {
        const auto [first, second] = given[name].cast<std::array<double, 2>>();
        prior = {static_cast<float>(first), static_cast<float>(second)};
    };
    detail::SwarmPrior prior{};
    pair("mu", prior.mu);
    pair("level", prior.coefficients[0]);
    pair("kappa", prior.coefficients[1]);
    pair("psi", prior.coefficients[2]);
    pair("jump_mean", prior.jump_mean);
    pair("omega", prior.omega);
    pair("jump_variance", prior.jump_variance);
    pair("jump_rate", prior.jump_rate);
    prior.centre = given["centre"].cast<float>();
    for (std::size_t i = 0; i < detail::learned; ++i) {
        prior.free[i] = given["free"].contains(py::str(detail::learned_names[i]));
    }
    return prior;
}

/// Each array has a row per swarm and a column per step.
Record name_figures(const std::vector<SwarmFigures>& figures, std::size_t steps) {
    const auto table = [&](const auto& figure) { return to_table(gather(figures, figure), steps); };
    Record means;
    Record variances;
    for (std::size_t i = 0; i < detail::learned; ++i) {
        const std::string name(detail::learned_names[i]);
        means.add(name, table([i](const SwarmFigures& f) { return f.parameter_means[i]; }));
        variances.add(name, table([i](const SwarmFigures& f) { return f.parameter_variances[i]; }));
    }
    return Record()
        .add("parameter_means", means)
        .add("parameter_variances", variances)
        .add("variance", table(&SwarmFigures::variance))
        .add("jump_probability", table(&SwarmFigures::jump_probability))
        .add("log_density", table(&SwarmFigures::log_density));
}

Record advance_swarms(const SwarmTable& state, SwarmMethod method, const Record& prior,
                      float convexity, std::uint64_t seed, std::uint64_t steps_before,
                      const Array& returns, const Array& variance, const Array& jumps,
                      int threads) {
    if (state.ndim() != 3 || state.shape(1) != detail::row::count || state.size() == 0 ||
        state.shape(2) % detail::max_lanes != 0) {
        throw InputError("the state must have the shape (swarms, rows, a multiple of 16)");
    }
    std::vector<float> table(state.data(), state.data() + state.size());
    const auto particles = static_cast<std::size_t>(state.shape(2));
    std::vector<detail::Swarm> swarms;
    for (std::size_t first = 0; first < table.size(); first += particles * detail::row::count) {
        swarms.push_back({&table[first], particles});
    }
    const detail::SwarmData data{steps_before, view("log_returns", returns),
                                 view("variance", variance), view("jumps", jumps)};
    const detail::SwarmSettings settings{method, to_prior(prior), convexity, seed};
    const auto figures = interruptibly(threads, detail::advance, swarms, settings, data);
    return name_figures(figures, data.log_returns.size())
        .add("state",
             to_array(std::move(table)).reshape({state.shape(0), state.shape(1), state.shape(2)}));
}

/// Each array has a row per model and a column per step.
Record population_after(GridPopulation copy, const Data& data, int threads) {
    using Estimate = detail::GridFilter::Estimate;
    const auto estimates = interruptibly(
        threads, [&](const Execution& execution) { return copy.advance(data.steps(), execution); });
    const auto table = [&](double Estimate::* figure) {
        return to_table(gather(estimates, figure), data.steps().size());
    };
    return Record()
        .add("filters", py::cast(std::move(copy)))
        .add("log_density", table(&Estimate::log_density))
        .add("variance", table(&Estimate::variance))
        .add("jump_probability", table(&Estimate::jump_probability));
}

}  // namespace

void bind_online(py::module_& m) {
    py::native_enum<SwarmMethod>(m, "SwarmMethod", "enum.Enum")
        .value("uniform", SwarmMethod::uniform)
        .value("liu_west", SwarmMethod::liu_west)
        .value("storvik", SwarmMethod::storvik)
        .value("particle_learning", SwarmMethod::particle_learning)
        .finalize();
    m.attr("swarm_row_count") = int{detail::row::count};
    m.def("swarm_rows", &swarm_rows);
    m.def("advance_swarms", &advance_swarms, "state"_a, "method"_a, "prior"_a, "convexity"_a,
          "seed"_a, "steps_before"_a, "log_returns"_a, "variance"_a, "jumps"_a, "threads"_a);
    py::class_<GridPopulation>(m, "GridPopulation")
        .def(py::init([](const Models& models, const Grid& grid) {
                 return GridPopulation(models.all, grid);
             }),
             "models"_a, "grid"_a)
        .def("after", &population_after, "data"_a, "threads"_a);
}

}  // namespace hestoncore::bindings
