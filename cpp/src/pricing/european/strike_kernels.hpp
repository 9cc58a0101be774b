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

/// exp(i (j + 1/2) step) for j = 0, 1, ..., by Chebyshev's recurrence.
struct Wave {
    precise::Complex now;
    precise::Complex before;
    Doubles twice_cosine;

    HESTONCORE_INLINE explicit Wave(Doubles step)
        : now(precise::turn(0.5 * step)),
          before{now.real, -now.imag},
          twice_cosine(2 - (4 * now.imag * now.imag)) {}

    HESTONCORE_INLINE precise::Complex next() {
        const precise::Complex found = now;
        now = (twice_cosine * found) - before;
        before = found;
        return found;
    }
};

/// Two vectors of strikes, whose chains of operations overlap.
struct WavePair {
    precise::Complex low;
    precise::Complex high;

    HESTONCORE_INLINE void add(const WavePair& waves, const detail::ComplexRow& row,
                               std::size_t j) {
        low.real += row.real[j] * waves.low.real;
        low.imag += row.imag[j] * waves.low.imag;
        high.real += row.real[j] * waves.high.real;
        high.imag += row.imag[j] * waves.high.imag;
    }

    HESTONCORE_INLINE void add_to(double* sums, Doubles low_factor, Doubles high_factor) const {
        store(sums, load<Doubles>(sums) + (low_factor * (low.real + low.imag)));
        sums += double_lanes;
        store(sums, load<Doubles>(sums) + (high_factor * (high.real + high.imag)));
    }
};

/// Adds to `sums`.
template <bool has_slopes>
HESTONCORE_INLINE void sum_pair(const detail::EvenTerms& even, const double* log_strikes,
                                double* sums, std::size_t stride) {
    const auto low_k = load<Doubles>(log_strikes);
    const auto high_k = load<Doubles>(log_strikes + double_lanes);
    const Doubles low_factor = precise::exp(even.log_factor + ((1 - even.power) * low_k));
    const Doubles high_factor = precise::exp(even.log_factor + ((1 - even.power) * high_k));
    Wave low(even.spacing * low_k);
    Wave high(even.spacing * high_k);
    WavePair value{};
    const detail::ComplexRow* rows = even.terms;
    for (std::size_t first = 0; first < even.count; first += detail::node_block) {
        const std::size_t count = std::min(detail::node_block, even.count - first);
        WavePair waves[detail::node_block];  // NOLINT(*-avoid-c-arrays)
#pragma GCC unroll 2
        for (std::size_t j = 0; j < count; ++j) {
            const WavePair here{low.next(), high.next()};
            value.add(here, rows[0], j);
            if constexpr (has_slopes) {
                waves[j] = here;
            }
        }
        for (std::size_t row = 1; has_slopes && row < even.rows; ++row) {
            WavePair slope{};
            for (std::size_t j = 0; j < count; ++j) {
                slope.add(waves[j], rows[row], j);
            }
            slope.add_to(sums + (row * stride), low_factor, high_factor);
        }
        rows += even.rows;
    }
    value.add_to(sums, low_factor, high_factor);
}

inline void strike_sums(const detail::EvenTerms& terms, const double* log_strikes,
                        std::size_t count, double* sums, std::size_t stride) {
    const detail::EvenTerms even = terms;  // A copy, which the stores cannot change.
    for (std::size_t i = 0; i < count; i += 2 * double_lanes) {
        if (even.rows > 1) {
            sum_pair<true>(even, log_strikes + i, sums + i, stride);
        } else {
            sum_pair<false>(even, log_strikes + i, sums + i, stride);
        }
    }
}

}  // namespace hestoncore::HESTONCORE_ISA::pricing
