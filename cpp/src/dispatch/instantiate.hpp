// Compiles every kernel for the instruction set that the including file has switched on.
#pragma once

#include "base/simd/kernels.hpp"
#include "book/kernels.hpp"
#include "book/valuation/kernels.hpp"
#include "dispatch/tables.hpp"
#include "estimators/gibbs/kernels.hpp"
#include "estimators/mean_path/kernels.hpp"
#include "estimators/online/kernels.hpp"
#include "filters/assumed_density/kernels.hpp"
#include "filters/grid/kernels.hpp"
#include "filters/guided/kernels.hpp"
#include "filters/lattice/kernels.hpp"
#include "filters/particle/kernels.hpp"
#include "filters/square_root/kernels.hpp"
#include "resampling/kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

consteval detail::KernelTables gather_tables(std::string_view name) noexcept {
    return {.instruction_set = name,
            .vector = vector_table,
            .resampling = resampling_table,
            .grid = grid_table,
            .particle = particle_table,
            .guided = guided_table,
            .lattice = lattice_table,
            .assumed_density = assumed_density_table,
            .gibbs = gibbs_table,
            .mean_path = mean_path_table,
            .online = online_table,
            .continuous = continuous_table,
            .book = book_table,
            .valuation = valuation_table};
}

}  // namespace hestoncore::HESTONCORE_ISA
