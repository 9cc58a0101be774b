// Compiles every kernel for the instruction set that the including file has switched on.
#pragma once

#include "kernels/bridges.hpp"
#include "kernels/conditional.hpp"
#include "kernels/lanes.hpp"
#include "kernels/moves.hpp"
#include "kernels/particles.hpp"
#include "kernels/quadrature.hpp"
#include "kernels/recipe.hpp"
#include "kernels/replay.hpp"
#include "kernels/resampling.hpp"
#include "kernels/swarm.hpp"
#include "kernels/swarm_parameters.hpp"
#include "kernels/wander.hpp"
#include "simd/sort.hpp"

namespace hestoncore::HESTONCORE_ISA {

consteval detail::Kernels make_table(std::string_view name) noexcept {
    return {.name = name,
            .lanes = lanes,
            .sort = network::sort<>,
            .uniforms = uniforms,
            .score = score,
            .weigh = weigh,
            .jump_sizes = jump_sizes,
            .anticipate = anticipate,
            .propagate = propagate,
            .wander = wander,
            .lane_step = lane_step,
            .conditional_step = conditional_step,
            .replay = replay,
            .transit = transit,
            .weigh_swarm = weigh_swarm,
            .explain = explain,
            .redraw = redraw,
            .shrink = shrink,
            .encode = encode,
            .accumulate = accumulate,
            .invert = invert,
            .recipe_score = recipe_score,
            .recipe_propagate = recipe_propagate,
            .total = total,
            .observe = observe,
            .aim = aim,
            .spread = spread,
            .collect = collect,
            .sum_moves = sum_moves,
            .weigh_bridges = weigh_bridges};
}

}  // namespace hestoncore::HESTONCORE_ISA
