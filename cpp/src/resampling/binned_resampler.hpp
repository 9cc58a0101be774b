#pragma once

#include <cstdint>
#include <vector>

#include "base/particle_blocks.hpp"
#include "resampling/table.hpp"

namespace hestoncore::detail {

/// Resamples a cloud with more particles than `bin_count`, at evenly spaced points and with no
/// sort. Particles are merged into bins that are even in the root of their value, and the bins'
/// weights make the CDF, connected or in steps. Those are integers, so threads cannot change them.
class BinnedResampler {
   public:
    BinnedResampler(const ParticleBlocks& blocks, bool connected);

    /// As `CloudResampler::resample`. Output i lies at the probability (i + shift) / N.
    void resample(float* values, const float* weights, float low, float high, double shift);

   private:
    /// Returns the number of segments.
    std::size_t lay_segments(BinCode code, double shift);

    ParticleBlocks blocks_;
    bool connected_;
    /// A row of bins for each thread.
    std::vector<std::uint64_t> masses_;
    std::vector<Line> lines_;
};

}  // namespace hestoncore::detail
