#include "hestoncore/execution.hpp"

#include <algorithm>
#include <cstdlib>
#include <string_view>

#ifdef _OPENMP
#include <omp.h>
#endif

#include "checks.hpp"
#include "kernels/table.hpp"
#include "parallel.hpp"

namespace hestoncore {
namespace detail {
namespace {

constexpr int max_threads = 1024;

const Kernels& choose_kernels() {
    const std::vector<const Kernels*> available = available_kernels();
    const char* setting = std::getenv("HESTONCORE_ISA");  // NOLINT(concurrency-mt-unsafe)
    const std::string_view name = setting == nullptr ? "" : setting;
    if (!name.empty() && name != "baseline" && name != "avx2" && name != "avx512") {
        refuse("HESTONCORE_ISA must be baseline, avx2 or avx512, but is '", name, "'");
    }
    // A request above what the CPU has gets the best that it has.
    const auto match = std::ranges::find(available, name, &Kernels::name);
    return match == available.end() ? *available.back() : **match;
}

}  // namespace

std::vector<const Kernels*> available_kernels() {
    std::vector<const Kernels*> available{&baseline_kernels};
#ifdef __x86_64__
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        available.push_back(&avx2_kernels);
#ifdef HESTONCORE_EMULATE_AVX512
        available.push_back(&avx512_kernels);
#else
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")) {
            available.push_back(&avx512_kernels);
        }
#endif
    }
#endif
    return available;
}

const Kernels& kernels() {
    static const Kernels& chosen = choose_kernels();
    return chosen;
}

int thread_count(const Execution& execution) {
    if (execution.threads < 0 || execution.threads > max_threads) {
        refuse("threads must be between 1 and ", max_threads, ", but is ", execution.threads);
    }
#ifdef _OPENMP
    return execution.threads > 0 ? execution.threads : omp_get_max_threads();
#else
    return 1;
#endif
}

}  // namespace detail

BuildInfo build_info() {
    BuildInfo info;
    info.instruction_set = detail::kernels().name;
    for (const auto* kernels : detail::available_kernels()) {
        info.instruction_sets.emplace_back(kernels->name);
    }
#ifdef __clang__
    info.compiler = "Clang " __clang_version__;
#else
    info.compiler = "GCC " __VERSION__;
#endif
#ifdef _OPENMP
    info.openmp = true;
#endif
    info.threads = detail::thread_count({});
    return info;
}

}  // namespace hestoncore
