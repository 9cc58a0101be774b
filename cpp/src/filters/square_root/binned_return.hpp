// The law of the next return in continuous time, as a mixture of a few hundred normal laws.
//
// Each move between nodes, count of jumps and point of the quadrature over the integrated variance
// gives a normal law. Those of nearly one mean and variance are merged, with their first two
// moments, which moves a 99.9% quantile by about one part in a thousand.
#pragma once

#include <memory>

#include "filters/square_root/node_chain.hpp"

namespace hestoncore::detail {

/// What each node of each model adds to each bin.
class ReturnComponents {
   public:
    explicit ReturnComponents(std::span<const NodeChain> chains);

    /// A weight, and its products with the mean and the mean square.
    struct Entry {
        std::size_t bin;
        double weight;
        double first;
        double second;
    };

    struct Node {
        /// The annualised variance that it expects.
        double variance;
        std::vector<Entry> entries;
    };

    [[nodiscard]] std::size_t bins() const { return bins_; }
    [[nodiscard]] double dt() const { return dt_; }
    [[nodiscard]] const Node& node(std::size_t model, std::size_t i) const {
        return nodes_[model][i];
    }

   private:
    std::size_t bins_ = 0;
    double dt_;
    std::vector<std::vector<Node>> nodes_;
};

class BinnedReturn {
   public:
    /// A known scale turns a model's return y into drift + root (y - drift).
    struct Stretch {
        double drift = 0;
        double root = 1;
    };

    /// There are masses for each model, and stretches for each or for none.
    BinnedReturn(std::shared_ptr<const ReturnComponents> components,
                 std::span<const NodeMasses> masses, std::span<const Stretch> stretches = {});

    /// The chance of a lower return if `sign` is one, and of a higher one if it is minus one.
    [[nodiscard]] double tail_probability(double log_return, double sign) const;

   protected:
    struct Source {
        std::size_t model;
        double mass;
        const ReturnComponents::Node* node;
    };

    struct Bin {
        std::size_t index;
        double weight;
        double mean;
        double sd;
    };

    std::shared_ptr<const ReturnComponents> components_;
    std::size_t models_;
    /// Models whose scales differ have bins of their own, this far apart. Otherwise it is zero.
    std::size_t stride_ = 0;
    double variance_ = 0;
    std::vector<Source> sources_;
    std::vector<Bin> bins_;
};

}  // namespace hestoncore::detail
