// Every folder's table of kernels, for one instruction set.
//
// It also includes all that kernels share with other code. The files that switch an instruction set
// on include it first, so those functions keep the baseline one: see simd/prelude.hpp.
#pragma once

#include <string_view>

#include "book/table.hpp"
#include "continuous/table.hpp"
#include "gibbs/table.hpp"
#include "grid/table.hpp"
#include "guided/table.hpp"
#include "lanes/table.hpp"
#include "mean_path/table.hpp"
#include "online/table.hpp"
#include "particle/table.hpp"
#include "resampling/table.hpp"
#include "simd/prelude.hpp"
#include "simd/table.hpp"
#include "support/distributions.hpp"
#include "valuation/table.hpp"

namespace hestoncore::detail {

struct KernelTables {
    std::string_view instruction_set;
    VectorKernels vector;
    ResamplingKernels resampling;
    GridKernels grid;
    ParticleKernels particle;
    GuidedKernels guided;
    LaneKernels lanes;
    GibbsKernels gibbs;
    MeanPathKernels mean_path;
    OnlineKernels online;
    ContinuousKernels continuous;
    BookKernels book;
    ValuationKernels valuation;
};

extern const KernelTables baseline_tables;
extern const KernelTables avx2_tables;
extern const KernelTables avx512_tables;

}  // namespace hestoncore::detail
