#include "support/parallel.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

#include "support/checks.hpp"

namespace hestoncore::detail {

int thread_count(const Execution& execution) {
    constexpr int max_threads = 1024;
    if (execution.threads < 0 || execution.threads > max_threads) {
        refuse("threads must be between 1 and ", max_threads, ", but is ", execution.threads);
    }
#ifdef _OPENMP
    return execution.threads > 0 ? execution.threads : omp_get_max_threads();
#else
    return 1;
#endif
}

}  // namespace hestoncore::detail
