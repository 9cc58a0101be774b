#include "resampling/binned_resampler.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

namespace hestoncore::detail {

BinnedResampler::BinnedResampler(const ParticleBlocks& blocks, bool connected)
    : blocks_(blocks),
      connected_(connected),
      masses_(static_cast<std::size_t>(blocks.threads()) * bin_count),
      lines_(bin_count + 1) {}

void BinnedResampler::resample(float* values, const float* weights, float low, float high,
                               double shift) {
    const float origin = std::sqrt(low);
    const BinCode code{origin, ((std::sqrt(high) - origin) / (bin_count - 1)) + 1e-30F};
    const auto parts = static_cast<std::size_t>(blocks_.threads());
    for_each_part(parts, blocks_.threads(), [&](std::size_t part) {
        std::uint64_t* const own = &masses_[part * bin_count];
        std::fill_n(own, bin_count, 0);
        const auto edge = [&](std::size_t i) {
            return std::min(blocks_.count() * i / parts * block_size, blocks_.particles());
        };
        resampling_kernels().add_to_bins(values, weights, code, own, {edge(part), edge(part + 1)});
    });
    const auto total = std::span(masses_).first(bin_count);
    for (std::size_t part = 1; part < parts; ++part) {
        std::ranges::transform(
            total, std::span(masses_).subspan(part * bin_count, bin_count), total.begin(),
            [](std::uint64_t a, std::uint64_t b) { return (a | (b & 1U)) + (b & ~1ULL); });
    }
    const auto lines = std::span(lines_).first(lay_segments(code, shift));
    blocks_.for_each([&](std::size_t /*block*/, Range range) {
        const auto after = std::ranges::upper_bound(lines, static_cast<std::int32_t>(range.begin),
                                                    {}, &Line::slot);
        resampling_kernels().draw_lines(&*(after - 1), values, range);
    });
}

std::size_t BinnedResampler::lay_segments(BinCode code, double shift) {
    std::array<std::uint16_t, bin_count> occupied;
    std::size_t count = 0;
    std::uint64_t total = 0;
    for (std::size_t bin = 0; bin < bin_count; ++bin) {
        occupied[count] = static_cast<std::uint16_t>(bin);
        count += masses_[bin] > 0 ? 1 : 0;
        total += masses_[bin] >>= 1U;
    }
    count = std::max<std::size_t>(count, 1);
    const auto particles = static_cast<std::int32_t>(blocks_.particles());
    const double scale = particles / static_cast<double>(std::max<std::uint64_t>(total, 1));
    const auto mass = [&](std::size_t i) {
        return scale * static_cast<double>(static_cast<std::int64_t>(masses_[occupied[i]]));
    };
    const auto value = [&](std::size_t i) {
        const float root = code.origin + (code.width * static_cast<float>(occupied[i]));
        return root * root;
    };
    // A connected segment takes half the weight of each end, and all of an outermost one's.
    const std::size_t reach = connected_ && count > 1 ? 1 : 0;
    double position = -shift;
    std::size_t kept = 0;
    for (std::size_t i = 0; i + reach < count; ++i) {
        const double outputs = reach == 0 ? mass(i)
                                          : (mass(i) * (i == 0 ? 1 : 0.5)) +
                                                (mass(i + 1) * (i + 2 == count ? 1 : 0.5));
        const auto slot = i == 0 ? 0 : std::min(static_cast<std::int32_t>(position + 1), particles);
        const float step = (value(i + reach) - value(i)) / static_cast<float>(outputs + 1e-9);
        const float first = value(i) + (static_cast<float>(slot - position) * step);
        kept -= kept > 0 && lines_[kept - 1].slot == slot ? 1 : 0;
        lines_[kept++] = {slot, first, step, value(i + reach)};
        position += outputs;
    }
    lines_[kept].slot = particles;
    return kept;
}

}  // namespace hestoncore::detail
