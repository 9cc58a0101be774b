#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace hestoncore {

enum class Resampler : std::uint8_t {
    connected,   ///< Evenly spaced points through the connected CDF: consistent, and continuous.
    systematic,  ///< Evenly spaced points through the empirical CDF: unbiased.
    stratified,  ///< One independent point in each of N equal strata.
    multinomial  ///< N independent points.
};

/// Inverts the connected CDF of weighted values at each of `points`, which lie in [0, 1].
///
/// This is eq. 72 of Gruszka and Szwabiński: the gap between two neighbouring values carries half
/// of each one's weight, spread evenly, and the two outermost values give all of theirs.
/// Nothing needs to be sorted or normalised. Tied values keep their given order.
std::vector<double> connected_quantiles(std::span<const double> values,
                                        std::span<const double> weights,
                                        std::span<const double> points);

/// Inverts the empirical CDF: the index of the weight on which each point in [0, 1] falls.
/// A weight of zero is never chosen.
std::vector<std::int64_t> ancestors(std::span<const double> weights,
                                    std::span<const double> points);

}  // namespace hestoncore
