// Sums over evenly spaced nodes, with a strike in each lane.
#pragma once

#include "base/simd/precise.hpp"
#include "pricing/table.hpp"

namespace hestoncore::HESTONCORE_ISA::pricing {

inline void logs(const double* values, std::size_t count, double* logs) {
    for (std::size_t i = 0; i < count; i += double_lanes) {
        store(logs + i, precise::log(load<Doubles>(values + i)));
    }
}

/// Clenshaw's recurrence for the real part of the sum over j of term exp(-i (j + 1/2) step).
struct Clenshaw {
    Doubles twice_cosine;
    precise::Complex now{};
    precise::Complex before{};

    /// Takes the terms j + 1 and j. They come last first.
    HESTONCORE_INLINE void add_two(const detail::ComplexRow& row, std::size_t j) {
        before.real = (row.real[j + 1] - before.real) + (twice_cosine * now.real);
        before.imag = (row.imag[j + 1] - before.imag) + (twice_cosine * now.imag);
        now.real = (row.real[j] - now.real) + (twice_cosine * before.real);
        now.imag = (row.imag[j] - now.imag) + (twice_cosine * before.imag);
    }

    /// `half` is a multiple of exp(i step / 2).
    [[nodiscard]] HESTONCORE_INLINE Doubles total(precise::Complex half) const {
        return (half.real * (now.real - before.real)) + (half.imag * (now.imag + before.imag));
    }
};

/// What a vector of strikes shares between the rows.
struct StrikeWave {
    precise::Complex half;
    Doubles twice_cosine;

    HESTONCORE_INLINE StrikeWave(const detail::EvenTerms& even, Doubles k)
        : half(precise::turn((even.spacing / 2) * k)),
          twice_cosine(2 - (4 * half.imag * half.imag)) {
        half = precise::exp(even.log_factor + ((1 - even.power) * k)) * half;
    }
};

/// Takes two vectors of strikes at a time, so that their chains of operations overlap.
inline void strike_sums(const detail::EvenTerms& terms, const double* log_strikes,
                        std::size_t count, double* sums, std::size_t stride) {
    using detail::node_block;
    const detail::EvenTerms even = terms;  // A copy, which the stores cannot change.
    const std::size_t whole = even.count / node_block;
    for (std::size_t i = 0; i < count; i += 2 * double_lanes) {
        const StrikeWave low_wave(even, load<Doubles>(log_strikes + i));
        const StrikeWave high_wave(even, load<Doubles>(log_strikes + i + double_lanes));
        for (std::size_t row = 0; row < even.rows; ++row) {
            Clenshaw low{low_wave.twice_cosine};
            Clenshaw high{high_wave.twice_cosine};
            for (std::size_t j = detail::round_up(even.count % node_block, 2); j > 0; j -= 2) {
                low.add_two(even.terms[(whole * even.rows) + row], j - 2);
                high.add_two(even.terms[(whole * even.rows) + row], j - 2);
            }
            for (std::size_t block = whole; block-- > 0;) {
#pragma GCC unroll 8
                for (std::size_t j = node_block; j > 0; j -= 2) {
                    low.add_two(even.terms[(block * even.rows) + row], j - 2);
                    high.add_two(even.terms[(block * even.rows) + row], j - 2);
                }
            }
            store(sums + (row * stride) + i, low.total(low_wave.half));
            store(sums + (row * stride) + i + double_lanes, high.total(high_wave.half));
        }
    }
}

}  // namespace hestoncore::HESTONCORE_ISA::pricing
