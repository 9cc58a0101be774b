// Chooses the instruction set, once, and hands each folder its table of kernels.
#include <algorithm>
#include <cstdlib>
#include <string_view>
#include <vector>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "dispatch/tables.hpp"
#include "hestoncore/execution.hpp"

namespace hestoncore {
namespace detail {
namespace {

/// Those that this CPU can run, lowest first.
std::vector<const KernelTables*> available_tables() {
    std::vector<const KernelTables*> available{&baseline_tables};
#ifdef __x86_64__
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        available.push_back(&avx2_tables);
#ifdef HESTONCORE_EMULATE_AVX512
        available.push_back(&avx512_tables);
#else
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")) {
            available.push_back(&avx512_tables);
        }
#endif
    }
#endif
    return available;
}

const KernelTables& choose_tables() {
    const std::vector<const KernelTables*> available = available_tables();
    const char* setting = std::getenv("HESTONCORE_ISA");  // NOLINT(concurrency-mt-unsafe)
    const std::string_view name = setting == nullptr ? "" : setting;
    if (!name.empty() && name != "baseline" && name != "avx2" && name != "avx512") {
        refuse("HESTONCORE_ISA must be baseline, avx2 or avx512, but is '", name, "'");
    }
    // A request above what the CPU has gets the best that it has.
    const auto match = std::ranges::find(available, name, &KernelTables::instruction_set);
    return match == available.end() ? *available.back() : **match;
}

const KernelTables& chosen_tables() {
    static const KernelTables& tables = choose_tables();
    return tables;
}

template <class Table>
const Table& chosen() {
    return std::get<Table>(chosen_tables().kernels);
}

}  // namespace

const VectorKernels& vector_kernels() { return chosen<VectorKernels>(); }
const ResamplingKernels& resampling_kernels() { return chosen<ResamplingKernels>(); }
const GridKernels& grid_kernels() { return chosen<GridKernels>(); }
const ParticleKernels& particle_kernels() { return chosen<ParticleKernels>(); }
const GuidedKernels& guided_kernels() { return chosen<GuidedKernels>(); }
const LatticeKernels& lattice_kernels() { return chosen<LatticeKernels>(); }
const AssumedDensityKernels& assumed_density_kernels() { return chosen<AssumedDensityKernels>(); }
const GibbsKernels& gibbs_kernels() { return chosen<GibbsKernels>(); }
const MeanPathKernels& mean_path_kernels() { return chosen<MeanPathKernels>(); }
const OnlineKernels& online_kernels() { return chosen<OnlineKernels>(); }
const SquareRootKernels& square_root_kernels() { return chosen<SquareRootKernels>(); }
const PricingKernels& pricing_kernels() { return chosen<PricingKernels>(); }
const BookKernels& book_kernels() { return chosen<BookKernels>(); }
const ValuationKernels& valuation_kernels() { return chosen<ValuationKernels>(); }

}  // namespace detail

BuildInfo build_info() {
    BuildInfo info;
    info.instruction_set = detail::chosen_tables().instruction_set;
    for (const auto* tables : detail::available_tables()) {
        info.instruction_sets.emplace_back(tables->instruction_set);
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
