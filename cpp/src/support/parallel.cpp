#include "support/parallel.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

#include <cstdlib>

#include "support/checks.hpp"
#include "support/cpu_quota.hpp"

namespace hestoncore::detail {

int thread_count(const Execution& execution) {
    constexpr int max_threads = 1024;
    if (execution.threads < 0 || execution.threads > max_threads) {
        refuse("threads must be between 1 and ", max_threads, ", but is ", execution.threads);
    }
#ifdef _OPENMP
    if (execution.threads > 0) {
        return execution.threads;
    }
    // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing here writes the environment.
    static const int quota = std::getenv("OMP_NUM_THREADS") == nullptr ? cpu_quota() : 0;
    return std::min(omp_get_max_threads(), quota > 0 ? quota : max_threads);
#else
    return 1;
#endif
}

}  // namespace hestoncore::detail
