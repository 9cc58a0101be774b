// Standard normal shocks for small clouds: the quantiles of a golden lattice, in its order. A
// window that starts at a uniform place is as good as a shifted lattice, and costs only its loads.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hestoncore::detail {

/// The lattice closes after this many points, a Fibonacci number. Its variance is within 3e-5 of
/// one.
inline constexpr std::uint64_t shock_period = 46368;
inline constexpr std::size_t longest_shock_window = 2048;

/// One period, and then one longest window more.
const float* shock_table();

}  // namespace hestoncore::detail
