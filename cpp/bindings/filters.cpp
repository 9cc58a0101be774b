// The grid and the particle filters.
#include <pybind11/native_enum.h>

#include "bindings.hpp"
#include "filters/assumed_density/surrogate.hpp"
#include "filters/grid/inference.hpp"
#include "filters/guided/guided_filter.hpp"
#include "filters/lattice/lattice_filter.hpp"
#include "filters/particle/particle_filter.hpp"
#include "models.hpp"

namespace hestoncore::bindings {
namespace {

using detail::Guide;

Record run_particle_filter(const Data& data, const Models& model, const FilterSettings& settings,
                           int threads) {
    auto run =
        interruptibly(threads, detail::filter_particles, data.steps(), model.only(), settings);
    return Record()
        .add("log_likelihood", run.log_likelihood)
        .add("variance", std::move(run.variance))
        .add("jump_probability", std::move(run.jump_probability))
        .add("jump_size", std::move(run.jump_size))
        .add("ess", std::move(run.ess));
}

Guide build_guide(const Data& data, const Models& model, const Grid& grid) {
    return interruptibly(1, detail::make_guide, data.steps(), model.only(), grid);
}

double run_guided(const Data& data, const Models& model, const Guide& guide,
                  const FilterSettings& settings, int threads) {
    return interruptibly(threads, detail::guided_log_likelihood, data.steps(), model.only(), guide,
                         settings);
}

py::array_t<double> run_many_guided(const Data& data, const Models& models, const Guide& guide,
                                    const FilterSettings& settings, int threads) {
    return to_array(interruptibly(threads, detail::guided_log_likelihoods, data.steps(), models.all,
                                  guide, settings));
}

Record run_grid_filter(const Data& data, const Models& model, const Grid& grid) {
    auto run = interruptibly(1, detail::filter_on_grid, data.steps(), model.only(), grid);
    return Record()
        .add("log_densities", std::move(run.log_densities))
        .add("variance", std::move(run.variance))
        .add("jump_probability", std::move(run.jump_probability));
}

py::array_t<double> run_many_grids(const Data& data, const Models& models, const Grid& grid,
                                   int threads) {
    return to_table(
        interruptibly(threads, detail::log_densities_on_grid, data.steps(), models.all, grid),
        data.steps().size());
}

py::array_t<double> run_many_surrogates(const Data& data, const Models& models, std::size_t blocks,
                                        int threads) {
    return to_table(
        interruptibly(threads, detail::surrogate_log_densities, data.steps(), models.all, blocks),
        blocks);
}

py::array_t<double> run_many_lattices(const Data& data, const Models& models, double resolution,
                                      const Array& depths, std::size_t blocks, int threads) {
    const detail::Lattice lattice{resolution, view("depths", depths)};
    return to_table(interruptibly(threads, detail::lattice_log_densities, data.steps(), models.all,
                                  lattice, blocks),
                    blocks);
}

/// For a function that gives a figure for each return, from the grid's one-step forecast.
template <auto figures>
py::array_t<double> for_each_return(const Data& data, const Models& model, const Grid& grid) {
    return to_array(interruptibly(1, figures, data.steps(), model.only(), grid));
}

double grid_depth(const Data& data, const Models& model) {
    return interruptibly(1, detail::sufficient_depth, data.steps(), model.only());
}

Record run_smoother(const Data& data, const Models& models, const Array& levels, const Grid& grid,
                    int threads) {
    auto s = interruptibly(threads, detail::smooth_on_grid, data.steps(), models.all,
                           view("levels", levels), grid);
    return Record()
        .add("variance", std::move(s.variance))
        .add("bands", to_table(std::move(s.variance_quantiles), data.steps().size()))
        .add("jump_probability", std::move(s.jump_probability))
        .add("jump_size", std::move(s.jump_size));
}

}  // namespace

void bind_filters(py::module_& m) {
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
    m.attr("max_depth") = max_depth;
    m.attr("max_particles") = max_particles;
    m.def("particle_filter", &run_particle_filter, "data"_a, "model"_a, "settings"_a, "threads"_a);
    m.def("make_guide", &build_guide, "data"_a, "model"_a, "grid"_a);
    m.def("guided_log_likelihood", &run_guided, "data"_a, "model"_a, "guide"_a, "settings"_a,
          "threads"_a);
    m.def("guided_log_likelihoods", &run_many_guided, "data"_a, "models"_a, "guide"_a, "settings"_a,
          "threads"_a);
    m.def("grid_filter", &run_grid_filter, "data"_a, "model"_a, "grid"_a);
    m.def("grid_log_densities", &run_many_grids, "data"_a, "models"_a, "grid"_a, "threads"_a);
    m.def("approximate_log_densities", &run_many_surrogates, "data"_a, "models"_a, "blocks"_a,
          "threads"_a);
    m.def("lattice_log_densities", &run_many_lattices, "data"_a, "models"_a, "resolution"_a,
          "depths"_a, "blocks"_a, "threads"_a);
    m.def("residuals", &for_each_return<detail::residuals_on_grid>, "data"_a, "model"_a, "grid"_a);
    m.def("return_scores", &for_each_return<detail::return_scores_on_grid>, "data"_a, "model"_a,
          "grid"_a);
    m.def("choose_depth", &grid_depth, "data"_a, "model"_a);
    m.def("smooth", &run_smoother, "data"_a, "models"_a, "levels"_a, "grid"_a, "threads"_a);
}

}  // namespace hestoncore::bindings
