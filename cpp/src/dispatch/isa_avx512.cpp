// With HESTONCORE_EMULATE_AVX512, the compiler builds the same 512-bit code from baseline
// instructions, so that it can be tested on any machine.
#include "dispatch/tables.hpp"

#ifdef __x86_64__
#define HESTONCORE_ISA avx512
#define HESTONCORE_VECTOR_BYTES 64

#ifndef HESTONCORE_EMULATE_AVX512
#define HESTONCORE_X86(operation) _mm512_##operation
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,fma"))), \
                             apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx512bw,avx512vl,fma")
#endif
#endif

#include "dispatch/instantiate.hpp"

#if defined(__clang__) && !defined(HESTONCORE_EMULATE_AVX512)
#pragma clang attribute pop
#endif

constexpr hestoncore::detail::KernelTables hestoncore::detail::avx512_tables =
    avx512::gather_tables("avx512");
#endif
