// The parts that this build has, and how the step law reaches those that a model includes.
#pragma once

#include "base/simd/math.hpp"
#include "model/part.hpp"
#include "part_list.hpp"

namespace hestoncore::HESTONCORE_ISA {

template <class... Part>
struct PartList {
    static constexpr std::size_t count = sizeof...(Part);
    static_assert(count <= detail::max_parts);

    /// Calls `visit(part, its place in the list)` for each part of `set` that has the role.
    template <detail::Role role, class Visitor>
    HESTONCORE_INLINE static void each([[maybe_unused]] detail::PartSet set,
                                       [[maybe_unused]] const Visitor& visit) {
        [[maybe_unused]] std::size_t place = 0;
        (one<role, Part>(set, place++, visit), ...);
    }

   private:
    template <detail::Role role, class One, class Visitor>
    HESTONCORE_INLINE static void one(detail::PartSet set, std::size_t place,
                                      const Visitor& visit) {
        if constexpr (One::role == role) {
            if (detail::includes(set, place)) {
                visit(One{}, place);
            }
        }
    }
};

using Parts = PartList<HESTONCORE_PARTS>;

}  // namespace hestoncore::HESTONCORE_ISA
