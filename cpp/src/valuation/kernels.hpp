#pragma once

#include "valuation/black.hpp"
#include "valuation/table.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Single precision rounds a return near -1 to that, but no price reaches zero.
inline constexpr double least_growth = 0x1p-25;

HESTONCORE_INLINE Doubles read_row(const detail::PositionRecipe& p, std::size_t k,
                                   std::size_t path) {
    using Half = float __attribute__((vector_size(vector_bytes / 2)));
    if (p.rows[k] == nullptr) {
        return Doubles{};
    }
    const auto x = convert<Doubles>(load<Half>(p.rows[k] + path));
    return p.remainders == 0 ? x
                             : x + convert<Doubles>(load<Half>(p.rows[k] + path + p.remainders));
}

/// The factor by which an option's volatility has moved.
HESTONCORE_INLINE Doubles volatility_factor(const detail::PositionRecipe& p, std::size_t path) {
    using enum detail::PositionRecipe::Row;
    if (p.rows[variance_after] == nullptr) {
        return 1 + read_row(p, volatility_return, path);
    }
    return sqrt(((p.after.slope * read_row(p, variance_after, path)) + p.after.intercept) /
                ((p.before.slope * read_row(p, variance_before, path)) + p.before.intercept));
}

inline void add_losses(const detail::PositionRecipe& recipe, std::size_t begin, std::size_t end,
                       double* losses) {
    using enum detail::PositionRecipe::Row;
    // A copy, which the stores cannot change.
    const detail::PositionRecipe p = recipe;
    for (std::size_t path = begin; path < end; path += double_lanes) {
        Doubles value = (1 - p.paid) + read_row(p, asset_return, path);
        if (p.sign != 0) {
            value = black(p.sign, p.asset * value, p.strike, p.width * volatility_factor(p, path));
        }
        for (std::size_t k = 0; k < detail::most_rates && p.rows[first_rate + k] != nullptr; ++k) {
            const Doubles growth =
                max(1 + read_row(p, first_rate + k, path), all<Doubles>(least_growth));
            value = p.is_inverse[k] ? value / growth : value * growth;
        }
        store(losses + path, load<Doubles>(losses + path) + (p.money * (p.value_now - value)));
    }
}

inline constexpr detail::ValuationKernels valuation_table{.add_losses = add_losses};

}  // namespace hestoncore::HESTONCORE_ISA
