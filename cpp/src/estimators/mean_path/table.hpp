// What the kernels of the published recipe work on.
#pragma once

#include <cstdint>

#include "filters/particle/table.hpp"

namespace hestoncore::detail {

struct RecipeStep {
    float ratio;  ///< in units, like `growth`
    float growth;
    float excess;  ///< ratio - growth, without the cancellation
    float jump_share;
    float jump_mean;
    float jump_sd;
    std::uint64_t jump_key;
    std::uint64_t size_key;
};

/// Added to the jump sizes' normal scores, so that they are positive and can be resampled.
inline constexpr float size_offset = 24;

struct MeanPathKernels {
    Extent (*log_weights)(const RecipeStep& step, const Particles& particles, float* sizes,
                          Range range);
    void (*propagate)(const Coefficients<float>& model, float diffusion, std::uint64_t key,
                      float* variance, Range range);
};

const MeanPathKernels& mean_path_kernels();

}  // namespace hestoncore::detail
