// The variance grows as a power of the implied variance at the last close. With I the implied
// volatility, x = log(I / level), and y the step's return less mu dt:
//
//   log scale = 2 power x - 2 power² spread²
//   x'        = exp(-kappa dt) x + leverage y / I + noise sqrt(dt) e,   e ~ Normal(0, 1)
//
// The scale averages one if x is normal with the standard deviation `spread`. The second line moves
// I where it is not given: ahead of the last price, and in a gap.
#pragma once

#include "base/simd/math.hpp"
#include "model/known.hpp"
#include "model/part.hpp"

namespace hestoncore::HESTONCORE_ISA::implied {

struct Part {
    static constexpr std::string_view name = "implied";
    static constexpr detail::Role role = detail::Role::scale;
    static constexpr std::array columns{detail::Column{"implied", false}};
    static constexpr std::array parameters{detail::PartParameter{"implied_power", -2, 3},
                                           detail::PartParameter{"implied_level", 1e-6, 100},
                                           detail::PartParameter{"implied_spread", 0, 3},
                                           detail::PartParameter{"implied_kappa", 0, 1e9},
                                           detail::PartParameter{"implied_leverage", -1e3, 1e3},
                                           detail::PartParameter{"implied_noise", 0, 1e3}};

    /// A value is read in percent or as a fraction, whichever is within ten times of the level.
    static constexpr float log2_ten = std::numbers::ln10_v<float> / std::numbers::ln2_v<float>;

    // NOLINTNEXTLINE(performance-enum-size, *-use-enum-class): these index a row.
    enum : std::size_t { slope, offset, log2_level, log2_kept, kept, leverage, noise };

    static detail::PartRow<double> coefficients(const detail::PartRow<double>& given,
                                                const detail::Units& units) {
        constexpr double log2e = std::numbers::log2e;
        return {2 * given[0],
                -2 * log2e * std::pow(given[0] * given[2], 2),
                std::log2(given[1]),
                -log2e * given[3] * units.time,
                std::exp(-given[3] * units.time),
                log2e * given[4] * units.log_return / given[1],
                log2e * given[5] * std::sqrt(units.time)};
    }

    template <class Row, class Known>
    HESTONCORE_INLINE static auto log2_scale(const Row& c, const Known& known) {
        return c[offset] + (c[slope] * deviation(c, known));
    }

    /// Returns log2 of the next I, given the return's `excess` in units and a standard normal.
    template <class Row, class Known, class Value>
    HESTONCORE_INLINE static Value next(const Row& c, const Known& known, Value excess,
                                        Value normal) {
        const Value x = deviation(c, known);
        const Value moved = (c[kept] * x) + (c[leverage] * excess * exp2(-x)) + (c[noise] * normal);
        // Any further out, it would be read in the other unit.
        return c[log2_level] + clamp(moved, -0.99F * log2_ten, 0.99F * log2_ten);
    }

   private:
    /// x, to the base two.
    template <class Row, class Known>
    HESTONCORE_INLINE static auto deviation(const Row& c, const Known& known) {
        auto x = known.log2_implied - c[log2_level];
        using Value = decltype(x);
        if (known.implied_age < 0) {
            return Value{};
        }
        x = x > log2_ten ? x - (2 * log2_ten) : x;
        x = x < -log2_ten ? x + (2 * log2_ten) : x;
        x = clamp(x, -log2_ten, log2_ten);
        return known.implied_age > 0 ? x * exp2((known.implied_age * c[log2_kept]) - Value{}) : x;
    }
};

}  // namespace hestoncore::HESTONCORE_ISA::implied
