// Compiles every kernel for the instruction set that the including file has switched on.
#pragma once

#include "book/kernels.hpp"
#include "continuous/kernels.hpp"
#include "dispatch/tables.hpp"
#include "gibbs/kernels.hpp"
#include "grid/kernels.hpp"
#include "guided/kernels.hpp"
#include "lanes/kernels.hpp"
#include "mean_path/kernels.hpp"
#include "online/kernels.hpp"
#include "particle/kernels.hpp"
#include "resampling/kernels.hpp"
#include "simd/kernels.hpp"
#include "valuation/kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

consteval detail::KernelTables gather_tables(std::string_view name) noexcept {
    return {.instruction_set = name,
            .vector = vector_table,
            .resampling = resampling_table,
            .grid = grid_table,
            .particle = particle_table,
            .guided = guided_table,
            .lanes = lane_table,
            .gibbs = gibbs_table,
            .mean_path = mean_path_table,
            .online = online_table,
            .continuous = continuous_table,
            .book = book_table,
            .valuation = valuation_table};
}

}  // namespace hestoncore::HESTONCORE_ISA
