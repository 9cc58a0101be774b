// The known scale s on a step's variance: the product of the factors of the parts in that role.
//
// It stretches the step's unit of returns by sqrt(s). In that unit the step law is as it was, so
// the filters keep their one state.
#pragma once

#include "base/simd/table.hpp"
#include "model/coefficients.hpp"
#include "model/known.hpp"
#include "model/parts.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// log2 of sqrt(s), from the rows of the parts in `scales`.
template <class Value, class Table, class Known>
HESTONCORE_INLINE Value log2_root_scale(detail::PartSet scales, const Table& rows,
                                        const Known& known) {
    Value total{};
    Parts::each<detail::Role::scale>(
        scales, [&](auto part, std::size_t i) { total += part.log2_scale(rows[i], known); });
    // Single precision holds every product within this.
    return clamp(total / 2, -15, 15);
}

/// Changes the coefficients that depend on the unit of returns.
template <class Real>
HESTONCORE_INLINE void stretch(detail::Coefficients<Real>& c, Real usual_per_unit, Real root) {
    c.root_scale = root;
    c.per_unit = usual_per_unit / root;
    c.convexity = root / (2 * usual_per_unit);
}

/// log2 of the implied volatility after a step, or zero if the model has none.
template <class Value, class Table, class Known>
HESTONCORE_INLINE Value next_implied(detail::PartSet scales, const Table& rows, const Known& known,
                                     Value excess, Value normal) {
    Value next{};
    Parts::each<detail::Role::scale>(scales, [&](auto part, std::size_t i) {
        if constexpr (std::is_same_v<decltype(part), implied::Part>) {
            next = part.next(rows[i], known, excess, normal);
        }
    });
    return next;
}

/// Copies the rows of some parts into vectors, for a model in each lane.
HESTONCORE_INLINE void load_rows(detail::PartTable<Floats>& to,
                                 const detail::PartTable<detail::PerLane<float>>& from,
                                 detail::PartSet parts) {
    for (std::size_t part = 0; (parts >> part) != 0; ++part) {
        for (std::size_t i = 0; detail::includes(parts, part) && i < to[part].size(); ++i) {
            to[part][i] = load<Floats>(&from[part][i]);
        }
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
