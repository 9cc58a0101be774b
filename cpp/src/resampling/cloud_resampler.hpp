#pragma once

#include <optional>
#include <vector>

#include "base/buffer.hpp"
#include "base/particle_blocks.hpp"
#include "base/random.hpp"
#include "hestoncore/resample.hpp"
#include "resampling/binned_resampler.hpp"
#include "resampling/sorter.hpp"
#include "resampling/table.hpp"

namespace hestoncore::detail {

/// Resamples a cloud of positive single-precision values: sort, accumulate the CDF, invert it.
/// The output is sorted too. It allocates only when it is built.
class CloudResampler {
   public:
    CloudResampler(const ParticleBlocks& blocks, Resampler scheme);

    /// Replaces `values`, which lie within [low, high], by equally weighted ones.
    /// The largest weight must be near one.
    void resample(float* values, const float* weights, float low, float high, const Random& random);

   private:
    void accumulate(const SortedCdf& cdf);
    void invert_evenly(const SortedCdf& cdf, double shift, float* output);
    void invert_independently(const SortedCdf& cdf, Sorter& sorter, std::uint64_t key,
                              float* output);

    ParticleBlocks blocks_;
    Resampler scheme_;
    Sorter particles_;
    std::optional<Sorter> points_;
    std::optional<BinnedResampler> binned_;
    Buffer<float> mass_below_;
    Buffer<float> scratch_;
    /// The mass before each block, and then the total.
    std::vector<double> block_starts_;
};

}  // namespace hestoncore::detail
