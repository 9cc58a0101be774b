#include "base/parallel.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

#include <cstdlib>
#include <ctime>

#include "base/checks.hpp"
#include "base/cpu_quota.hpp"

namespace hestoncore::detail {
namespace {

double seconds_on(clockid_t clock) {
    timespec time{};
    clock_gettime(clock, &time);
    return static_cast<double>(time.tv_sec) + (1e-9 * static_cast<double>(time.tv_nsec));
}

/// In seconds: what sharing has saved lately, and when to try it again.
struct Account {
    static constexpr double most_saved = 0.008;
    double saved = most_saved;
    double resume = 0;
};

Account& own_account() {
    thread_local Account account;
    return account;
}

}  // namespace

bool SharedLoop::pays() { return seconds_on(CLOCK_MONOTONIC) >= own_account().resume; }

SharedLoop::SharedLoop() : started_(seconds_on(CLOCK_MONOTONIC)) {}

double SharedLoop::own_seconds() { return seconds_on(CLOCK_THREAD_CPUTIME_ID); }

void SharedLoop::done(double work) const {
    // Resting for this many times the loss keeps the cost of trying again to a few percent.
    constexpr double rest = 40;
    Account& account = own_account();
    const double now = seconds_on(CLOCK_MONOTONIC);
    account.saved = std::min(account.saved + work - (now - started_), Account::most_saved);
    if (account.saved < 0) {
        account.resume = now + std::min(rest * (0.002 - account.saved), 1.0);
        account.saved = 0.0005;
    }
}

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
