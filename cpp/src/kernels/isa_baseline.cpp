// 128-bit vectors: SSE2 on x86-64, NEON on ARM.
#include "simd/prelude.hpp"

#define HESTONCORE_ISA baseline
#define HESTONCORE_VECTOR_BYTES 16
#ifdef __x86_64__
#define HESTONCORE_X86(operation) _mm_##operation
#endif

#include "kernels/instantiate.hpp"

constexpr hestoncore::detail::Kernels hestoncore::detail::baseline_kernels =
    baseline::make_table("baseline");
