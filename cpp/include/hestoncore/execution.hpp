#pragma once

#include <atomic>
#include <string>
#include <vector>

namespace hestoncore {

/// How a computation may use the machine. Results never depend on it.
struct Execution {
    /// Zero takes OpenMP's default, which respects OMP_NUM_THREADS.
    int threads = 0;
    /// Set this flag from another thread to make the computation throw Cancelled.
    const std::atomic<bool>* stop = nullptr;
};

struct BuildInfo {
    /// The best that the CPU has, unless the environment variable HESTONCORE_ISA names a lower one.
    std::string instruction_set;
    /// Those that this CPU can run, lowest first.
    std::vector<std::string> instruction_sets;
    std::string compiler;
    bool openmp = false;
    int threads = 1;
};

BuildInfo build_info();

}  // namespace hestoncore
