#include "simd/prelude.hpp"

#ifdef __x86_64__
#define HESTONCORE_ISA avx2
#define HESTONCORE_VECTOR_BYTES 32
#define HESTONCORE_X86(operation) _mm256_##operation

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#include "kernels/instantiate.hpp"

#ifdef __clang__
#pragma clang attribute pop
#endif

constexpr hestoncore::detail::Kernels hestoncore::detail::avx2_kernels = avx2::make_table("avx2");
#endif
