// What is known of a step before it comes. The parts that scale its variance are functions of this.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hestoncore::detail {

inline constexpr std::size_t max_event_kinds = 4;

/// How long the market was closed within a step of intraday prices.
enum class Pause : std::uint8_t { none, night, weekend };

/// `Value` is a vector if each of many paths has an implied volatility of its own.
template <class Value>
struct KnownOf {
    /// Bit i is set if an event of kind i falls in the step, or fell in the one before.
    std::uint8_t events = 0;
    std::uint8_t after_events = 0;
    Pause pause = Pause::none;
    /// Of the pattern's factor.
    float log2_season = 0;
    /// The steps since the last implied volatility was given. Below zero if none has been.
    float implied_age = -1;
    Value log2_implied{};

    /// Whether the return is mostly one leap, beside which a range says little of the variance.
    [[nodiscard]] bool is_gap() const { return events != 0 || pause != Pause::none; }
};

using Known = KnownOf<float>;

}  // namespace hestoncore::detail
