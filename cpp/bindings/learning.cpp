// Online learning. Each call returns a new state, so that an interrupted one changes nothing.
#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <tuple>

#include "bindings.hpp"
#include "grid_population.hpp"
#include "swarm.hpp"

namespace hestoncore::bindings {
namespace {

using detail::GridPopulation;
using detail::SwarmMethod;
using Table = py::array_t<float, py::array::c_style | py::array::forcecast>;
/// In the order of SwarmPrior's fields. The last has one value, and padding.
using Pairs = std::array<std::array<float, 2>, 9>;

detail::SwarmPrior to_prior(const Pairs& p, const std::array<bool, detail::learned>& free) {
    const auto normal = [&](std::size_t i) { return detail::NormalPrior{p[i][0], p[i][1]}; };
    const auto gamma = [&](std::size_t i) { return detail::GammaPair{p[i][0], p[i][1]}; };
    return {normal(0), {normal(1), normal(2), normal(3)},
            normal(4), gamma(5),
            gamma(6),  gamma(7),
            p[8][0],   free};
}

auto advance_swarms(const Table& state, SwarmMethod method, const Pairs& prior,
                    const std::array<bool, detail::learned>& free, float convexity,
                    std::uint64_t seed, std::uint64_t steps_before, const Array& returns,
                    const Array& variance, const Array& jumps, int threads) {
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
    auto figures = interruptibly(threads, [&](const Execution& execution) {
        return detail::advance(swarms, {method, to_prior(prior, free), convexity, seed}, data,
                               execution);
    });
    return std::tuple(to_array(std::move(table)), to_array(std::move(figures)));
}

}  // namespace

void bind_learning(py::module_& m) {
    py::native_enum<SwarmMethod>(m, "SwarmMethod", "enum.Enum")
        .value("uniform", SwarmMethod::uniform)
        .value("liu_west", SwarmMethod::liu_west)
        .value("storvik", SwarmMethod::storvik)
        .value("particle_learning", SwarmMethod::particle_learning)
        .finalize();
    m.attr("swarm_rows") = static_cast<int>(detail::row::count);
    m.attr("swarm_memory") = static_cast<int>(detail::row::memory);
    m.def("advance_swarms", &advance_swarms, "state"_a, "method"_a, "prior"_a, "free"_a,
          "convexity"_a, "seed"_a, "steps_before"_a, "log_returns"_a, "variance"_a, "jumps"_a,
          "threads"_a);
    py::class_<GridPopulation>(m, "GridPopulation")
        .def(py::init([](const Array& rows, double dt, const Grid& grid) {
                 return GridPopulation(to_models(rows, dt), grid);
             }),
             "parameters"_a, "dt"_a, "grid"_a)
        .def(
            "after",
            [](GridPopulation copy, const Array& returns, int threads) {
                const auto y = view("log_returns", returns);
                auto figures = interruptibly(threads, [&](const Execution& execution) {
                    return copy.advance(y, execution);
                });
                return std::tuple(std::move(copy), to_array(std::move(figures)));
            },
            "log_returns"_a, "threads"_a);
}

}  // namespace hestoncore::bindings
