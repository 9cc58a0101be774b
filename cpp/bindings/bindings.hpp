// The parts of the module that have files of their own.
#pragma once

#include "convert.hpp"

namespace hestoncore::bindings {

using py::literals::operator""_a;

void bind_continuous(const py::module_& m);
void bind_gibbs(const py::module_& m);
void bind_learning(py::module_& m);
void bind_risk(py::module_& m);

}  // namespace hestoncore::bindings
