#pragma once

#include <functional>

#include "hestoncore/execution.hpp"

namespace hestoncore::bindings {

/// Lets other Python threads run while it lives.
class ReleasedGil {
   public:
    ReleasedGil();
    ReleasedGil(const ReleasedGil&) = delete;
    ReleasedGil& operator=(const ReleasedGil&) = delete;
    ~ReleasedGil();

   private:
    void* state_;
};

/// Runs `work(execution)` on a worker thread, without the GIL. The caller stays free to notice
/// Ctrl-C, and OpenMP's threads belong to the worker, so a child forked later does not hang on
/// them.
void run_on_worker(int threads, const std::function<void(const Execution&)>& work);

}  // namespace hestoncore::bindings
