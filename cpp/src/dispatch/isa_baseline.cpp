// 128-bit vectors: SSE2 on x86-64, NEON on ARM.
#include "dispatch/instantiate.hpp"

constexpr hestoncore::detail::KernelTables hestoncore::detail::baseline_tables =
    baseline::gather_tables("baseline");
