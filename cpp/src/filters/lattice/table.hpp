// What the lattice filter's kernel works on.
#pragma once

#include "filters/batch/table.hpp"

namespace hestoncore::detail {

/// A lattice filter's state. Its table has an entry for every half of a gap between nodes, and a
/// step uses either the even entries or the odd ones.
struct LatticeState {
    static constexpr std::size_t entry_vectors = 4;
    static constexpr std::size_t source_vectors = 10;

    float resolution;
    /// Volatilities: that of the entry `origin`, and that under which the gaps stop shrinking.
    PerLane<float> anchor;
    PerLane<float> calmest;
    /// The first variance's gamma law, and log2 of its density at the mean times the mean.
    PerLane<float> first_mean;
    PerLane<float> first_shape;
    PerLane<float> first_log2_height;

    /// Room for `capacity` entries, and for half as many sources.
    float* entries;
    float* sources;
    std::size_t capacity;
    std::size_t origin;
    /// That of each step in the run at hand.
    const double* depths;

    // The rest is the kernel's own.

    /// The entries that have been laid, and the volatilities at either end.
    Range laid{};
    PerLane<float> lowest{};
    PerLane<float> highest{};
    /// Every second entry of these holds the next variance's density.
    Range window{};
    bool holds_logs = false;
    std::size_t steps = 0;
};

struct LatticeKernels {
    BatchKernel<LatticeState> steps;
};

const LatticeKernels& lattice_kernels();

}  // namespace hestoncore::detail
