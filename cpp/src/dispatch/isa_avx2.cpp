#include "dispatch/tables.hpp"

#ifdef __x86_64__
#define HESTONCORE_ISA avx2
#define HESTONCORE_VECTOR_BYTES 32
#define HESTONCORE_X86(operation) _mm256_##operation

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#include "dispatch/instantiate.hpp"

#ifdef __clang__
#pragma clang attribute pop
#endif

constexpr hestoncore::detail::KernelTables hestoncore::detail::avx2_tables =
    avx2::gather_tables("avx2");
#endif
