// The pieces of the published recipe: its filter, the resamplers and the regressions. A belief or
// a jump proposal is any object with its fields as attributes.
#include "bindings.hpp"
#include "estimators/mean_path/filter.hpp"
#include "hestoncore/regression.hpp"
#include "hestoncore/resample.hpp"
#include "models.hpp"

namespace hestoncore::bindings {
namespace {

template <class Value = double>
Value field(const py::object& record, const char* name) {
    try {
        return record.attr(name).cast<Value>();
    } catch (const py::cast_error&) {
        throw InputError(std::string("the field ") + name +
                         " must hold numbers, in its usual shape");
    }
}

Record run_mean_path(const Array& ratios, const Models& model, const py::object& jumps,
                     std::size_t particles, std::uint64_t seed, int threads) {
    const detail::JumpProposal proposal{field(jumps, "share"), field(jumps, "mean"),
                                        field(jumps, "sd")};
    auto path = interruptibly(threads, detail::mean_path_filter, view("ratios", ratios),
                              model.only(), proposal, particles, seed);
    return Record()
        .add("variance", std::move(path.variance))
        .add("jump_probability", std::move(path.jump_probability))
        .add("jump_size", std::move(path.jump_size))
        .add("neutral_ratios", std::move(path.neutral_ratios));
}

py::array_t<double> invert_connected(const Array& values, const Array& weights,
                                     const Array& points) {
    const auto x = view("values", values);
    const auto w = view("weights", weights);
    const auto u = view("points", points);
    return to_array(without_gil([&] { return connected_quantiles(x, w, u); }));
}

py::array_t<std::int64_t> invert_empirical(const Array& weights, const Array& points) {
    const auto w = view("weights", weights);
    const auto u = view("points", points);
    return to_array(without_gil([&] { return ancestors(w, u); }));
}

Record regress_drift(const py::object& prior, const Array& ratios, const Array& variance,
                     double dt) {
    const DriftBelief belief{field(prior, "mean"), field(prior, "precision")};
    const auto r = view("ratios", ratios);
    const auto v = view("variance", variance);
    const auto b = without_gil([&] { return update_drift(belief, r, v, dt); });
    return Record().add("mean", b.mean).add("precision", b.precision);
}

Record regress_variance(const py::object& prior, const Array& variance, double dt) {
    using Pair = std::array<double, 2>;
    const VarianceBelief belief{field<Pair>(prior, "mean"),
                                field<std::array<Pair, 2>>(prior, "precision"),
                                field(prior, "shape"), field(prior, "scale")};
    const auto v = view("variance", variance);
    const auto b = without_gil([&] { return update_variance(belief, v, dt); });
    const auto pair = [](const Pair& x) { return py::make_tuple(x[0], x[1]); };
    return Record()
        .add("mean", pair(b.mean))
        .add("precision", py::make_tuple(pair(b.precision[0]), pair(b.precision[1])))
        .add("shape", b.shape)
        .add("scale", b.scale);
}

Record regress_leverage(const py::object& prior, const Array& ratios, const Array& variance,
                        const Models& model) {
    const LeverageBelief belief{field(prior, "mean"), field(prior, "precision"),
                                field(prior, "shape"), field(prior, "scale")};
    const auto r = view("ratios", ratios);
    const auto v = view("variance", variance);
    const auto b = without_gil([&] { return update_leverage(belief, r, v, model.only()); });
    return Record()
        .add("mean", b.mean)
        .add("precision", b.precision)
        .add("shape", b.shape)
        .add("scale", b.scale);
}

}  // namespace

void bind_mean_path(py::module_& m) {
    m.def("mean_path_filter", &run_mean_path, "ratios"_a, "model"_a, "jumps"_a, "particles"_a,
          "seed"_a, "threads"_a);
    m.def("connected_quantiles", &invert_connected, "values"_a, "weights"_a, "points"_a);
    m.def("ancestors", &invert_empirical, "weights"_a, "points"_a);
    m.def("update_drift", &regress_drift, "prior"_a, "ratios"_a, "variance"_a, "dt"_a);
    m.def("update_variance", &regress_variance, "prior"_a, "variance"_a, "dt"_a);
    m.def("update_leverage", &regress_leverage, "prior"_a, "ratios"_a, "variance"_a, "model"_a);
}

}  // namespace hestoncore::bindings
