// An announcement multiplies the variance of the step that it falls in, and of the next.
#pragma once

#include "base/simd/math.hpp"
#include "model/known.hpp"
#include "model/part.hpp"

namespace hestoncore::HESTONCORE_ISA::events {

struct Part {
    static constexpr std::string_view name = "events";
    static constexpr detail::Role role = detail::Role::scale;
    /// For each kind: the two factors, and the share of the steps that have such an event.
    static constexpr std::array parameters{detail::PartParameter{"event_scale", 0.01, 1e4, 1},
                                           detail::PartParameter{"event_after", 0.01, 1e4, 1},
                                           detail::PartParameter{"event_share", 0, 1, 0},
                                           detail::PartParameter{"event_scale_2", 0.01, 1e4, 1},
                                           detail::PartParameter{"event_after_2", 0.01, 1e4, 1},
                                           detail::PartParameter{"event_share_2", 0, 1, 0},
                                           detail::PartParameter{"event_scale_3", 0.01, 1e4, 1},
                                           detail::PartParameter{"event_after_3", 0.01, 1e4, 1},
                                           detail::PartParameter{"event_share_3", 0, 1, 0},
                                           detail::PartParameter{"event_scale_4", 0.01, 1e4, 1},
                                           detail::PartParameter{"event_after_4", 0.01, 1e4, 1},
                                           detail::PartParameter{"event_share_4", 0, 1, 0}};
    static constexpr std::size_t kinds = detail::max_event_kinds;
    static_assert(parameters.size() == 3 * kinds);

    /// The row has log2 of each kind's first factor, of its second, and of an ordinary step's
    /// scale.
    static constexpr std::size_t after = kinds;
    static constexpr std::size_t ordinary = 2 * kinds;

    static detail::PartRow<double> coefficients(const detail::PartRow<double>& given,
                                                const detail::Units& /*units*/) {
        detail::PartRow<double> c{};
        for (std::size_t kind = 0; kind < kinds; ++kind) {
            const double share = given[(3 * kind) + 2];
            for (const std::size_t lag : {0U, 1U}) {
                const double factor = given[(3 * kind) + lag];
                c[(lag * after) + kind] = std::log2(factor);
                c[ordinary] -= std::log2(1 + (share * (factor - 1)));
            }
        }
        return c;
    }

    template <class Row, class Known>
    HESTONCORE_INLINE static auto log2_scale(const Row& c, const Known& known) {
        auto total = c[ordinary];
        const unsigned marks = known.events | (unsigned{known.after_events} << after);
        for (std::size_t i = 0; (marks >> i) != 0; ++i) {
            if (((marks >> i) & 1U) != 0) {
                total += c[i];
            }
        }
        return total;
    }
};

}  // namespace hestoncore::HESTONCORE_ISA::events
