// Every folder's table of kernels, for one instruction set.
//
// It also includes all that kernels share with other code. The files that switch an instruction set
// on include it first, so those functions keep the baseline one: see base/simd/prelude.hpp.
#pragma once

#include <string_view>
#include <tuple>

#include "base/distributions.hpp"
#include "base/simd/prelude.hpp"
#include "base/simd/table.hpp"
#include "book/table.hpp"
#include "book/valuation/table.hpp"
#include "estimators/gibbs/table.hpp"
#include "estimators/mean_path/table.hpp"
#include "estimators/online/table.hpp"
#include "filters/assumed_density/table.hpp"
#include "filters/grid/table.hpp"
#include "filters/guided/table.hpp"
#include "filters/lattice/table.hpp"
#include "filters/particle/table.hpp"
#include "filters/square_root/table.hpp"
#include "pricing/table.hpp"
#include "resampling/table.hpp"

namespace hestoncore::detail {

struct KernelTables {
    std::string_view instruction_set;
    std::tuple<VectorKernels, ResamplingKernels, GridKernels, ParticleKernels, GuidedKernels,
               LatticeKernels, AssumedDensityKernels, GibbsKernels, MeanPathKernels, OnlineKernels,
               SquareRootKernels, PricingKernels, BookKernels, ValuationKernels>
        kernels;
};

extern const KernelTables baseline_tables;
extern const KernelTables avx2_tables;
extern const KernelTables avx512_tables;

}  // namespace hestoncore::detail
