#pragma once

#include "hestoncore/book.hpp"
#include "hestoncore/errors.hpp"
#include "hestoncore/execution.hpp"
#include "hestoncore/forecast.hpp"
#include "hestoncore/grid.hpp"
#include "hestoncore/model.hpp"
#include "hestoncore/particle_filter.hpp"
#include "hestoncore/regression.hpp"
#include "hestoncore/resample.hpp"
#include "hestoncore/simulate.hpp"
#include "hestoncore/smoother.hpp"
#include "hestoncore/tracker.hpp"
