// Between NumPy arrays and the core's spans and vectors, and running the core without the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <sstream>
#include <string>
#include <vector>

#include "hestoncore/errors.hpp"
#include "hestoncore/pricing.hpp"
#include "risk/measures.hpp"
#include "worker.hpp"

namespace hestoncore::bindings {

namespace py = pybind11;
using py::literals::operator""_a;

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

/// The same, for a table that is stored row after row.
inline py::array to_table(std::vector<double>&& values, std::size_t columns) {
    const std::size_t rows = columns == 0 ? 0 : values.size() / columns;
    return to_array(std::move(values)).reshape({rows, columns});
}

/// Results cross by name.
class Record : public pybind11::dict {
   public:
    using pybind11::dict::dict;

    Record& add(const std::string& name, const pybind11::object& value) {
        (*this)[name.c_str()] = value;
        return *this;
    }
    Record& add(const std::string& name, double value) {
        return add(name, pybind11::float_(value));
    }
    template <class T>
    Record& add(const std::string& name, std::vector<T> values) {
        return add(name, to_array(std::move(values)));
    }
};

}  // namespace hestoncore::bindings

template <>
struct pybind11::detail::handle_type_name<hestoncore::bindings::Record> {
    static constexpr auto name = const_name("dict[str, typing.Any]");
};

namespace hestoncore::bindings {

/// Contiguous float64 input is used in place; anything else is converted.
using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

/// Arrays by name.
using Arrays = std::map<std::string, Array>;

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

using DatedPairs = std::vector<std::pair<double, double>>;

inline std::vector<Dated> to_dated(const DatedPairs& pairs) {
    std::vector<Dated> found;
    found.reserve(pairs.size());
    for (const auto& [years, value] : pairs) {
        found.push_back({years, value});
    }
    return found;
}

/// Gathers `figure(record)` from each record.
template <class Item, class Figure>
std::vector<double> gather(const std::vector<Item>& records, const Figure& figure) {
    std::vector<double> values;
    values.reserve(records.size());
    for (const Item& record : records) {
        values.push_back(std::invoke(figure, record));
    }
    return values;
}

inline Record risk_record(const detail::BoundedRisk& risk) {
    return Record()
        .add("value_at_risk", risk.value_at_risk)
        .add("value_at_risk_error", risk.value_at_risk_error)
        .add("expected_shortfall", risk.expected_shortfall)
        .add("expected_shortfall_error", risk.expected_shortfall_error)
        .add("share_at_bound", risk.share_at_bound);
}

template <class Work>
auto without_gil(const Work& work) {
    const ReleasedGil released;
    return work();
}

/// Returns `work(arguments..., execution)`, which Ctrl-C can stop.
template <class Work, class... Arguments>
auto interruptibly(int threads, const Work& work, const Arguments&... arguments) {
    std::invoke_result_t<const Work&, const Arguments&..., Execution> result{};
    run_on_worker(threads, [&](const Execution& execution) {
        result = std::invoke(work, arguments..., execution);
    });
    return result;
}

/// An object's exported text, from its function `write(object, stream)`.
template <class Object, void (*write)(const Object&, std::ostream&)>
py::bytes to_text(const Object& object) {
    std::ostringstream text;
    write(object, text);
    return text.str();
}

template <auto read>
auto from_text(const py::bytes& data) {
    std::istringstream text(static_cast<std::string>(data));
    return read(text);
}

}  // namespace hestoncore::bindings
