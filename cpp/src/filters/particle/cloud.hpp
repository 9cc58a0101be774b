#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "base/buffer.hpp"
#include "base/checks.hpp"
#include "base/particle_blocks.hpp"
#include "filters/particle/first_particles.hpp"
#include "filters/particle/table.hpp"
#include "hestoncore/particle_filter.hpp"
#include "resampling/cloud_resampler.hpp"

namespace hestoncore::detail {

/// The particles of a filter, and the stages that all filters share.
class Cloud {
   public:
    /// The weights, relative to 2^`extent.peak`.
    struct Weighed {
        Extent extent;
        Sums sums;
    };

    Cloud(std::size_t count, Resampler scheme, const Execution& execution)
        : blocks_(checked(count), execution),
          resampler_(blocks_, scheme),
          stride_(((count / max_lanes) + 2) * max_lanes),
          storage_(4 * stride_, 1.0F),
          parts_(blocks_.count()),
          totals_(blocks_.count()),
          shocks_(count <= longest_shock_window ? shock_table() : nullptr) {}

    [[nodiscard]] const ParticleBlocks& blocks() const { return blocks_; }

    [[nodiscard]] Particles particles() {
        const auto array = [&](std::size_t index) { return &storage_[index * stride_]; };
        // Weights overwrite their logs, which spares a large cloud a trip to memory.
        return {array(0), array(1), array(2), array(3), array(2), shocks_};
    }

    [[nodiscard]] std::span<const float> variances() const {
        return {storage_.data(), blocks_.particles()};
    }

    void start(const FirstParticles& first) {
        const Particles arrays = particles();
        blocks_.for_each([&](std::size_t /*block*/, Range range) {
            for (std::size_t j = range.begin; j < range.end; ++j) {
                const auto [variance, log2_carried] = first[j];
                arrays.variance[j] = variance;
                arrays.log2_carried[j] = log2_carried;
            }
        });
    }

    /// Runs `log_weights(range)` on each block, and turns the logs that it leaves into weights.
    template <class LogWeights>
    Weighed weigh(bool jumps, const LogWeights& log_weights) {
        blocks_.for_each(
            [&](std::size_t block, Range range) { parts_[block].extent = log_weights(range); });
        Extent extent = parts_[0].extent;
        for (const Weighed& part : parts_) {
            extent = {std::min(extent.low, part.extent.low),
                      std::max(extent.high, part.extent.high),
                      std::max(extent.peak, part.extent.peak)};
        }
        blocks_.for_each([&](std::size_t block, Range range) {
            parts_[block].sums = particle_kernels().weigh(particles(), jumps, extent.peak, range);
        });
        Sums sums{};
        for (const Weighed& part : parts_) {
            sums = {sums.weight + part.sums.weight, sums.variance + part.sums.variance,
                    sums.jumps + part.sums.jumps, sums.squares + part.sums.squares};
        }
        return {extent, sums};
    }

    /// Adds up `part(range)` over the blocks.
    template <class Part>
    double total(const Part& part) {
        blocks_.for_each([&](std::size_t block, Range range) { totals_[block] = part(range); });
        return std::accumulate(totals_.begin(), totals_.end(), 0.0);
    }

    /// Resamples `values`, one per particle, by the current weights.
    void resample(float* values, float low, float high, const Random& random) {
        resampler_.resample(values, particles().weight, low, high, random);
    }

   private:
    static std::size_t checked(std::size_t count) {
        require_count("particles", count, 2, max_particles);
        return count;
    }

    ParticleBlocks blocks_;
    CloudResampler resampler_;
    std::size_t stride_;
    Buffer<float> storage_;
    std::vector<Weighed> parts_;
    std::vector<double> totals_;
    const float* shocks_;
};

}  // namespace hestoncore::detail
