// Random numbers by particle index. A uniform u is held as the 32 bits floor(u 2^32).
#pragma once

#include "base/simd/math.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Steps of the two lattices: the golden ratio and sqrt(2), both modulo one.
inline constexpr std::uint32_t golden_step = 0x9E3779B9U;
inline constexpr std::uint32_t silver_step = 0x6A09E667U;

/// frac(shift + j step) for the particles j from `first` on: uniform, and far more even than
/// independent draws.
HESTONCORE_INLINE Bits lattice(std::uint32_t shift, std::uint32_t step, std::size_t first) {
    return (lane_numbers<Bits>() * step) + (shift + (static_cast<std::uint32_t>(first) * step));
}

/// A keyed hash, which turns a lattice into independent uniforms.
HESTONCORE_INLINE Bits scramble(Bits x, Bits salt) {
    x = (x ^ (x >> 16U)) * 0x21F0AAADU;
    x = ((x ^ (x >> 15U)) + salt) * 0x735A2D97U;
    return x ^ (x >> 15U);
}

/// Independent uniforms for the particles from `first` on.
HESTONCORE_INLINE Bits independent(std::uint64_t key, std::size_t first) {
    return scramble(lattice(static_cast<std::uint32_t>(key), golden_step, first),
                    all<Bits>(static_cast<std::uint32_t>(key >> 32U)));
}

/// The same for particles of any numbers.
HESTONCORE_INLINE Bits independent(std::uint64_t key, Bits particles) {
    return scramble((particles * golden_step) + static_cast<std::uint32_t>(key),
                    all<Bits>(static_cast<std::uint32_t>(key >> 32U)));
}

/// The uniform as a number in [0, 1).
HESTONCORE_INLINE Floats to_unit(Bits u) { return convert<Floats>(as<Ints>(u >> 8U)) * 0x1p-24F; }

/// Minus the log of the uniform: an exponential variable.
HESTONCORE_INLINE Floats to_exponential(Bits u) {
    return max(-std::numbers::ln2_v<float> * log2(to_unit(u) + 0x1p-25F), Floats{});
}

/// The standard normal quantile, to a relative 2e-5: (2u - 1) times a rational function of
/// log(4 u (1 - u)), which is smooth at the centre and in the tails, so that nothing branches.
HESTONCORE_INLINE Floats to_normal(Bits u) {
    constexpr std::array above{1.25329636F, -0.304893116F, 0.0403728476F, -0.00332434893F,
                               9.42329781e-06F};
    constexpr std::array below{1.0F, -0.0616440474F, 0.0150385619F, -0.000249975998F};
    // The distance to the nearer end keeps full precision in both tails.
    const Ints upper = as<Ints>(u) >> 31;
    const Floats tail = (convert<Floats>(as<Ints>(u) ^ upper) * 0x1p-31F) + 0x1p-32F;
    const Floats w = log2(tail * (2.0F - tail));
    const Floats negative = (tail - 1.0F) * polynomial(w, above) / polynomial(w, below);
    return as<Floats>(as<Bits>(negative) ^ (u & 0x80000000U));
}

}  // namespace hestoncore::HESTONCORE_ISA
