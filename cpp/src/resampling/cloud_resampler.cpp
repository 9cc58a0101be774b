#include "resampling/cloud_resampler.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "base/simd/table.hpp"
#include "resampling/keys.hpp"

namespace hestoncore::detail {
namespace {

/// The finest code that holds every value from `low` to `high` in 16 bits, after rounding.
KeyCode code_for(float low, float high) {
    const auto origin = std::bit_cast<std::uint32_t>(low);
    const std::uint32_t span = std::bit_cast<std::uint32_t>(high) - origin;
    return {origin, static_cast<std::uint32_t>(std::bit_width(span / 0xFFFFU))};
}

constexpr std::size_t scratch_slack = 2 * max_lanes;

/// None, for a cloud that is binned.
std::size_t sorted_count(const ParticleBlocks& blocks, Resampler scheme) {
    const bool even = scheme == Resampler::connected || scheme == Resampler::systematic;
    return even && blocks.particles() > network_limit ? 0 : blocks.particles();
}

}  // namespace

CloudResampler::CloudResampler(const ParticleBlocks& blocks, Resampler scheme)
    : blocks_(blocks),
      scheme_(scheme),
      particles_(sorted_count(blocks, scheme), blocks.threads()),
      mass_below_(sorted_count(blocks, scheme) + max_lanes),
      scratch_(sorted_count(blocks, scheme) + (blocks.count() * scratch_slack)),
      block_starts_(blocks.count() + 1) {
    if (sorted_count(blocks, scheme) == 0) {
        binned_.emplace(blocks, scheme == Resampler::connected);
    }
    if (scheme == Resampler::stratified || scheme == Resampler::multinomial) {
        points_.emplace(blocks.particles(), blocks.threads());
    }
}

void CloudResampler::resample(float* values, const float* weights, float low, float high,
                              const Random& random) {
    if (binned_) {
        binned_->resample(values, weights, low, high, random.uniform(0));
        return;
    }
    const std::size_t count = blocks_.particles();
    const KeyCode code = code_for(low, high);
    blocks_.for_each([&](std::size_t /*block*/, Range range) {
        resampling_kernels().encode(values, weights, code, particles_.keys(), range);
    });
    std::uint32_t* const keys = particles_.sort(16);
    const bool connected = scheme_ == Resampler::connected;
    if (connected) {
        // The outermost values have one neighbour each, which gets both halves of their weight.
        keys[0] += weight_doubler;
        keys[count - 1] += weight_doubler;
    }
    const SortedCdf cdf{keys, count, code, connected, mass_below_.data()};
    accumulate(cdf);
    if (points_) {
        invert_independently(cdf, *points_, random.bits(0), values);
    } else {
        invert_evenly(cdf, random.uniform(0), values);
    }
}

void CloudResampler::accumulate(const SortedCdf& cdf) {
    blocks_.for_each([&](std::size_t block, Range range) {
        block_starts_[block + 1] = resampling_kernels().accumulate(cdf, range);
    });
    std::partial_sum(block_starts_.begin(), block_starts_.end(), block_starts_.begin());
}

// Output i lies at the probability (i + shift) / N.
void CloudResampler::invert_evenly(const SortedCdf& cdf, double shift, float* output) {
    const double total = block_starts_.back();
    const double scale = static_cast<double>(cdf.count) / total;
    const auto position = [&](std::size_t block) { return (block_starts_[block] * scale) - shift; };
    const auto first_output = [&](std::size_t block) {
        return block_starts_[block] == total
                   ? cdf.count
                   : std::min(static_cast<std::size_t>(position(block) + 1), cdf.count);
    };
    blocks_.for_each([&](std::size_t block, Range range) {
        const std::size_t first = first_output(block);
        const OutputRun run{
            .offset = static_cast<float>(position(block) - static_cast<double>(first)),
            .scale = static_cast<float>(scale),
            .count = first_output(block + 1) - first,
            .output = output + first,
            .scratch = &scratch_[first + (block * scratch_slack)]};
        if (run.count > 0) {
            resampling_kernels().invert(cdf, run, range);
        }
    });
}

// Merges sorted random points with the CDF. Each block of outputs finds its own start.
void CloudResampler::invert_independently(const SortedCdf& cdf, Sorter& sorter, std::uint64_t key,
                                          float* output) {
    blocks_.for_each([&](std::size_t /*block*/, Range range) {
        vector_kernels().uniforms(key, sorter.keys(), range);
    });
    const bool stratified = scheme_ == Resampler::stratified;
    const std::uint32_t* const uniforms = stratified ? sorter.keys() : sorter.sort(0);
    const double scale = block_starts_.back() / (stratified ? static_cast<double>(cdf.count) : 1.0);
    const auto point = [&](std::size_t i) {
        return (((uniforms[i] + 0.5) * 0x1p-32) + (stratified ? static_cast<double>(i) : 0.0)) *
               scale;
    };
    const auto mass_below = [&](std::size_t j) {
        return block_starts_[j / block_size] + cdf.mass_below[j];
    };
    blocks_.for_each([&](std::size_t /*block*/, Range range) {
        const auto after = std::upper_bound(block_starts_.begin() + 1, block_starts_.end() - 1,
                                            point(range.begin));
        auto j = static_cast<std::size_t>(after - block_starts_.begin() - 1) * block_size;
        for (std::size_t i = range.begin; i < range.end;) {
            const bool advance = j + 1 < cdf.count && mass_below(j + 1) <= point(i);
            output[i] = value_of<float>(cdf.code, cdf.keys[j]);
            j += advance ? 1 : 0;
            i += advance ? 0 : 1;
        }
    });
}

}  // namespace hestoncore::detail
