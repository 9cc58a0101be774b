// What the kernels of the continuous-time filters work on. Returns are in units of their usual
// size.
#pragma once

#include <cstddef>

#include "simd/table.hpp"

namespace hestoncore::detail {

/// The moves between one factor's nodes, each with the law of a return along it.
struct MoveTable {
    /// A node's moves start at `offset`, and go to the nodes from `first` on. Their count is padded
    /// to whole vectors.
    struct Row {
        std::size_t first;
        std::size_t offset;
        std::size_t count;
    };

    const Row* rows;
    const float* centre;
    const float* per_unit;
    const float* asymmetry;
    const float* shape;
    /// Of the move's probability times its density's constant.
    const float* log2_weight;
};

struct MoveStep {
    const float* mass;
    std::size_t nodes;
    /// Nodes with no more mass than this are skipped.
    float negligible;
    float scaled_return;
    /// Added to every log2 weight.
    float log2_scale;
};

struct BridgeStep {
    /// The moments of each particle's integrated variance.
    const float* mean;
    const float* variance;
    /// The return less its drift.
    float scaled_return;
    float beta;
    float log2_scale;
};

struct ContinuousKernels {
    void (*sum_moves)(const MoveTable& table, const MoveStep& step, float* next);
    double (*weigh_bridges)(const BridgeStep& step, float* weights, std::size_t count);
};

const ContinuousKernels& continuous_kernels();

}  // namespace hestoncore::detail
