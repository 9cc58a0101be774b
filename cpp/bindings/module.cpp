// hestoncore._core: convert, release the GIL, call. Private to the Python package.
#include "base/distributions.hpp"
#include "bindings.hpp"
#include "hestoncore/simulate.hpp"
#include "hestoncore/version.hpp"
#include "regression/ridge.hpp"

namespace hestoncore::bindings {
namespace {

void translate(std::exception_ptr failure) {
    try {
        std::rethrow_exception(std::move(failure));
    } catch (const InputError& error) {
        py::set_error(py::module_::import("hestoncore._base.errors").attr("InputError"),
                      error.what());
    }
}

Record describe_build() {
    const BuildInfo info = build_info();
    return Record()
        .add("instruction_set", py::str(info.instruction_set))
        .add("instruction_sets", py::tuple(py::cast(info.instruction_sets)))
        .add("threads", py::int_(info.threads))
        .add("openmp", py::bool_(info.openmp))
        .add("compiler", py::str(info.compiler));
}

template <double (*function)(double)>
py::array_t<double> at_each(const Array& values) {
    py::array_t<double> result(std::vector(values.shape(), values.shape() + values.ndim()));
    std::transform(values.data(), values.data() + values.size(), result.mutable_data(), function);
    return result;
}

std::pair<py::array_t<double>, py::array_t<double>> ridge(const Array& terms, const Array& targets,
                                                          const Array& precisions,
                                                          const Array& prior) {
    detail::RidgeFit fit = detail::ridge_regression(
        {terms.data(), static_cast<std::size_t>(terms.size())}, view("targets", targets),
        view("precisions", precisions), view("prior_precisions", prior));
    return {to_array(std::move(fit.coefficients)), to_array(std::move(fit.used))};
}

}  // namespace
}  // namespace hestoncore::bindings

PYBIND11_MODULE(_core, m) {
    using namespace hestoncore::bindings;
    py::register_local_exception_translator(translate);
    m.attr("version") = HESTONCORE_VERSION;
    m.attr("max_steps") = hestoncore::max_steps;
    m.def("build_info", &describe_build);
    m.def("normal_cdf", &at_each<hestoncore::detail::normal_cdf>, "scores"_a);
    m.def("normal_quantile", &at_each<hestoncore::detail::normal_quantile>, "probabilities"_a);
    m.def("ridge_regression", &ridge, "terms"_a, "targets"_a, "precisions"_a, "prior_precisions"_a);
    bind_models(m);
    bind_timetable(m);
    bind_steps(m);
    bind_filters(m);
    bind_mean_path(m);
    bind_gibbs(m);
    bind_risk(m);
    bind_pricing(m);
    bind_valuation(m);
    bind_book(m);
    bind_online(m);
    bind_continuous(m);
}
