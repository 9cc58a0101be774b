// Each step also shows its true range R: the log of max(high, last close) over min(low, last
// close).
#pragma once

#include <bit>

#include "model/variance_measure.hpp"

namespace hestoncore::HESTONCORE_ISA::range {

struct Part : VarianceMeasure {
    static constexpr std::string_view name = "range";
    static constexpr std::array columns{detail::Column{"high", true}, detail::Column{"low", true}};
    static constexpr std::array parameters{detail::PartParameter{"range_level", -40, 40},
                                           detail::PartParameter{"range_noise", 0.02, 10},
                                           detail::PartParameter{"range_share", 0, 100}};

    /// Prices that were rounded apart may miss each other by this share.
    static constexpr double rounding = 1e-5;
    /// If so many of the latest bars miss their close, the highs and lows are on another scale, as
    /// beside a close that is adjusted for dividends. Those that do contain it are then wrong too.
    static constexpr int too_many_misses = 4;
    static constexpr unsigned latest_bars = 20;

    /// Returns log R². `misses` has a bit for each of the latest bars.
    static double measure(const detail::PartInput& row, detail::PartMemory& misses) {
        const double high = row.values[0];
        const double low = row.values[1];
        const bool is_given = high > 0 && low > 0;
        const bool contains_close = is_given && std::isfinite(high) &&
                                    row.close * (1 - rounding) <= high &&
                                    row.close * (1 + rounding) >= low;
        misses = ((misses << 1U) | (is_given && !contains_close ? 1U : 0U)) % (1U << latest_bars);
        const bool has_width = high > low * (1 + 1e-9);
        if (!(contains_close && has_width && row.last_close > 0) ||
            std::popcount(misses) >= too_many_misses) {
            return std::nan("");
        }
        return 2 *
               std::log(std::log(std::max(high, row.last_close) / std::min(low, row.last_close)));
    }
};

}  // namespace hestoncore::HESTONCORE_ISA::range
