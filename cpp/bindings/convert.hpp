// Between NumPy arrays and the core's spans and vectors, and running the core without the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "guide.hpp"
#include "hestoncore/hestoncore.hpp"
#include "mean_path.hpp"
#include "parameter_names.hpp"
#include "worker.hpp"

namespace hestoncore::bindings {

namespace py = pybind11;

/// Contiguous float64 input is used in place; anything else is converted.
using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

inline std::span<const double> view(const char* name, const Array& array) {
    if (array.ndim() != 1) {
        throw InputError(std::string(name) + " must have one dimension, but has " +
                         std::to_string(array.ndim()));
    }
    return {array.data(), static_cast<std::size_t>(array.size())};
}

inline std::vector<double> copy(const char* name, const Array& array) {
    const auto values = view(name, array);
    return {values.begin(), values.end()};
}

/// Hands a vector's memory to NumPy.
template <class T>
py::array_t<T> to_array(std::vector<T>&& values) {
    auto owned = std::make_unique<std::vector<T>>(std::move(values));
    const py::capsule owner(owned.get(), [](void* data) {
        const std::unique_ptr<std::vector<T>> freed(static_cast<std::vector<T>*>(data));
    });
    const std::vector<T>* kept = owned.release();
    return py::array_t<T>(static_cast<py::ssize_t>(kept->size()), kept->data(), owner);
}

/// One model for each row of parameters, in the order of Params.
inline std::vector<Model> to_models(const Array& rows, double dt) {
    if (rows.ndim() != 2 || rows.shape(1) != std::ssize(detail::parameters)) {
        throw InputError("parameters must have a row per model, and a column per parameter");
    }
    std::vector<Model> models(static_cast<std::size_t>(rows.shape(0)), Model{{}, dt});
    const double* value = rows.data();
    for (Model& model : models) {
        for (const auto& parameter : detail::parameters) {
            model.params.*parameter.field = *value++;
        }
    }
    return models;
}

template <class Work>
auto without_gil(const Work& work) {
    const py::gil_scoped_release release;
    return work();
}

/// Returns `work(execution)`, which Ctrl-C can stop.
template <class Work>
auto interruptibly(int threads, const Work& work) {
    decltype(work(Execution{})) result{};
    run_on_worker(threads, [&](const Execution& execution) { result = work(execution); });
    return result;
}

}  // namespace hestoncore::bindings
