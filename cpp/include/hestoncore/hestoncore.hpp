#pragma once

#include "hestoncore/errors.hpp"
#include "hestoncore/execution.hpp"
#include "hestoncore/grid.hpp"
#include "hestoncore/guide.hpp"
#include "hestoncore/mean_path.hpp"
#include "hestoncore/model.hpp"
#include "hestoncore/particle_filter.hpp"
#include "hestoncore/regression.hpp"
#include "hestoncore/resample.hpp"
#include "hestoncore/simulate.hpp"
#include "hestoncore/smoother.hpp"
