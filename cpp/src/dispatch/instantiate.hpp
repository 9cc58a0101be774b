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
#include "pricing/kernels.hpp"
#include "resampling/kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

consteval detail::KernelTables gather_tables(std::string_view name) noexcept {
    return {name,
            {vector_table, resampling_table, grid_table, particle_table, guided_table,
             lattice_table, assumed_density_table, gibbs_table, mean_path_table, online_table,
             square_root_table, pricing_table, book_table, valuation_table}};
}

}  // namespace hestoncore::HESTONCORE_ISA
