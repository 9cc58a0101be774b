#pragma once

#include <algorithm>
#include <cstddef>
#include <exception>
#include <vector>

#include "hestoncore/errors.hpp"
#include "hestoncore/execution.hpp"

namespace hestoncore::detail {

/// The threads to use: at least one, and one without OpenMP.
int thread_count(const Execution& execution);

inline void poll(const Execution& execution) {
    if (execution.stop != nullptr && execution.stop->load(std::memory_order_relaxed)) {
        throw Cancelled();
    }
}

/// For work nested inside a task.
inline Execution single_threaded(const Execution& execution) { return {1, execution.stop}; }

/// Times a loop that threads share. If another process holds a core, they wait for each other for
/// longer than they save, and this thread's next loops then run alone for a while.
class SharedLoop {
   public:
    [[nodiscard]] static bool pays();

    SharedLoop();
    /// The processor time that the calling thread has had, in seconds.
    [[nodiscard]] static double own_seconds();
    /// One thread would have needed so many seconds.
    void done(double work) const;

   private:
    double started_;
};

/// Calls `task(i)` for each i below `count`, as threads come free. Rethrows the first failure.
template <class Task>
void for_each_task(std::size_t count, const Execution& execution, const Task& task) {
    [[maybe_unused]] const auto most = static_cast<std::size_t>(thread_count(execution));
    std::vector<std::exception_ptr> failures(count);
    const auto attempt = [&](std::size_t i) __attribute__((noinline)) {
        try {
            poll(execution);
            task(i);
        } catch (...) {
            failures[i] = std::current_exception();
        }
    };
    for (std::size_t next = 0; next < count; ++next) {
#ifdef _OPENMP
        if (const int threads = static_cast<int>(std::min(most, count - next));
            threads > 1 && SharedLoop::pays()) {
            const SharedLoop loop;
            double work = 0;
#pragma omp parallel num_threads(threads) reduction(+ : work)
            {
                work -= SharedLoop::own_seconds();
#pragma omp for schedule(dynamic) nowait
                for (std::size_t i = next; i < count; ++i) {
                    attempt(i);
                }
                work += SharedLoop::own_seconds();
            }
            loop.done(work);
            break;
        }
#endif
        attempt(next);
    }
    for (const auto& failure : failures) {
        if (failure) {
            std::rethrow_exception(failure);
        }
    }
}

/// Calls `body(i)` for each i below `count`. A thread gets the same indices every time, so its
/// data stays in its cache. The body must not throw.
template <class Body>
void for_each_part(std::size_t count, [[maybe_unused]] int threads, const Body& body) {
#ifdef _OPENMP
    if (threads > 1 && SharedLoop::pays()) {
        const SharedLoop loop;
        double own = -SharedLoop::own_seconds();
#pragma omp parallel num_threads(threads)
        {
#pragma omp for schedule(static) nowait
            for (std::size_t i = 0; i < count; ++i) {
                body(i);
            }
#pragma omp master
            own += SharedLoop::own_seconds();
        }
        loop.done(threads * own);
        return;
    }
#endif
    for (std::size_t i = 0; i < count; ++i) {
        body(i);
    }
}

}  // namespace hestoncore::detail
