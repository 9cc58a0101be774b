// The parts of the module, each in the file of its name.
#pragma once

#include "convert.hpp"

namespace hestoncore::bindings {

void bind_models(py::module_& m);
void bind_timetable(const py::module_& m);
void bind_steps(const py::module_& m);
void bind_filters(py::module_& m);
void bind_mean_path(py::module_& m);
void bind_gibbs(const py::module_& m);
void bind_risk(const py::module_& m);
void bind_pricing(py::module_& m);
void bind_valuation(py::module_& m);
void bind_book(const py::module_& m);
void bind_online(py::module_& m);
void bind_continuous(const py::module_& m);

}  // namespace hestoncore::bindings
