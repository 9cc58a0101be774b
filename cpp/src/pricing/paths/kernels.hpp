// The quadratic-exponential scheme of Andersen, "Efficient simulation of the Heston stochastic
// volatility model". It matches the next variance's mean and variance, and so stays right when the
// variance can reach zero. Each move of the price is corrected so that its mean is exactly one.
#pragma once

#include "base/simd/precise.hpp"
#include "base/simd/random.hpp"
#include "pricing/table.hpp"

namespace hestoncore::HESTONCORE_ISA::pricing {

inline void move_factor(const detail::FactorStep& step, std::uint64_t key,
                        const detail::PathBlock& paths, float* variance) {
    constexpr float ln2 = std::numbers::ln2_v<float>;
    // Andersen's switch between the two laws, in the variance over the squared mean.
    constexpr float widest_square = 1.5F;
    const detail::FactorStep c = step;
    const auto [first, count, log_price, noise] = paths;
    for (std::size_t j = 0; j < count; j += lanes) {
        const auto v = load<Floats>(variance + j);
        const Bits u = independent(key, first + j);
        const Floats mean = max((c.mean[0] * v) + c.mean[1], all<Floats>(1e-15F));
        const Floats spread = ((c.variance[0] * v) + c.variance[1]) / (mean * mean);
        const auto is_square = spread < widest_square;

        // The square of a normal: mean (sqrt(1 - a) + sqrt(a) z)².
        const Floats kept = sqrt(1 - (0.5F * min(spread, all<Floats>(widest_square))));
        const Floats a = 0.5F * spread / (1 + kept);
        const Floats z = to_normal(u);
        const Floats linear = 2 * mean * sqrt(kept * a);
        const Floats square_surprise = (linear * z) + (mean * a * ((z * z) - 1));

        // Zero, or with some chance an exponential.
        const Floats scale = 0.5F * mean * (spread + 1);
        const Floats excess = -ln2 * log2((to_unit(~u) + 0x1p-25F) * 0.5F * (spread + 1));
        const Floats tail_surprise = (scale * max(excess, Floats{})) - mean;

        // log E exp(leverage surprise), under either law.
        const Floats pull = c.leverage * mean;
        const Floats room = is_square ? 1 - (2 * pull * a) : 1 - (c.leverage * scale);
        const Floats lift = c.leverage * linear;
        const Floats over = (is_square ? 0.5F * lift * lift : pull) / room;
        const Floats logged = ln2 * log2(is_square ? room : 1 + over);
        const Floats mean_gain = is_square ? over - (pull * a) - (0.5F * logged) : logged - pull;

        const Floats surprise = is_square ? square_surprise : tail_surprise;
        const Floats own = (c.noise[0] * v) + c.noise[1] + (c.noise_slope * surprise);
        store(variance + j, max(mean + surprise, Floats{}));
        store(log_price + j, load<Floats>(log_price + j) + ((c.leverage * surprise) - mean_gain));
        store(noise + j, load<Floats>(noise + j) + max(own, Floats{}));
    }
}

inline void move_price(const detail::PriceStep& step, std::uint64_t key, std::uint64_t jump_key,
                       const detail::PathBlock& paths) {
    const detail::PriceStep c = step;
    const auto [first, count, log_price, noise] = paths;
    for (std::size_t j = 0; j < count; j += lanes) {
        Floats variance = load<Floats>(noise + j) + c.added_variance;
        Floats move = c.drift - (0.5F * variance);
        if (c.jump_tails[0] > 0) {
            const Bits u = independent(jump_key, first + j);
            Ints jumps{};
            for (const std::uint32_t tail : c.jump_tails) {
                jumps -= u < tail;
            }
            move += c.jump_mean * convert<Floats>(jumps);
            variance += c.jump_variance * convert<Floats>(jumps);
        }
        move += sqrt(variance) * to_normal(independent(key, first + j));
        store(log_price + j, load<Floats>(log_price + j) + move);
        store(noise + j, Floats{});
    }
}

inline void write_prices(const detail::PathBlock& paths, double forward, double* prices) {
    const auto [first, count, log_price, noise] = paths;
    for (std::size_t j = 0; j < count; j += double_lanes) {
        const Doubles growth = precise::exp(widened(log_price + j));
        store_first(prices + j, forward * growth, count - j);
    }
}

}  // namespace hestoncore::HESTONCORE_ISA::pricing
