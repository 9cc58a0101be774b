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

/// Calls `task(i)` for each i below `count`, as threads come free. Rethrows the first failure.
template <class Task>
void for_each_task(std::size_t count, const Execution& execution, const Task& task) {
    [[maybe_unused]] const int threads = static_cast<int>(
        std::clamp<std::size_t>(count, 1, static_cast<std::size_t>(thread_count(execution))));
    std::vector<std::exception_ptr> failures(count);
#ifdef _OPENMP
#pragma omp parallel for num_threads(threads) schedule(dynamic) if (threads > 1)
#endif
    for (std::size_t i = 0; i < count; ++i) {
        try {
            poll(execution);
            task(i);
        } catch (...) {
            failures[i] = std::current_exception();
        }
    }
    for (const auto& failure : failures) {
        if (failure) {
            std::rethrow_exception(failure);
        }
    }
}

/// Times a loop that threads share evenly. If another process holds a core, they wait for each
/// other for longer than they save, and this thread's next loops then run alone for a while.
class SharedLoop {
   public:
    [[nodiscard]] static bool pays();

    explicit SharedLoop(int threads);
    /// The calling thread has done its share.
    void own_part_done();
    void all_done() const;

   private:
    int threads_;
    double started_;
    double own_work_;
};

/// Calls `body(i)` for each i below `count`. A thread gets the same indices every time, so its
/// data stays in its cache. The body must not throw.
template <class Body>
void for_each_part(std::size_t count, [[maybe_unused]] int threads, const Body& body) {
#ifdef _OPENMP
    if (threads > 1 && SharedLoop::pays()) {
        SharedLoop loop(threads);
#pragma omp parallel num_threads(threads)
        {
#pragma omp for schedule(static) nowait
            for (std::size_t i = 0; i < count; ++i) {
                body(i);
            }
#pragma omp master
            loop.own_part_done();
        }
        loop.all_done();
        return;
    }
#endif
    for (std::size_t i = 0; i < count; ++i) {
        body(i);
    }
}

}  // namespace hestoncore::detail
