// One factor's likelihood, with the weights of its moves tabulated over the return.
//
// The returns are known beforehand, and fall into narrow cells. In a cell each weight is a parabola
// through the three Gauss-Legendre points, so the errors average out. A step then takes three
// products for each move, and no density.
#pragma once

#include <span>
#include <vector>

#include "filters/square_root/node_chain.hpp"

namespace hestoncore::detail {

class TabulatedChain {
   public:
    /// It will be given these returns, in order.
    TabulatedChain(const Diffusion& model, const Quadrature& quadrature,
                   std::span<const double> log_returns);

    /// Takes the next return, and gives its log density.
    double update(double log_return);

   private:
    struct Cell {
        std::size_t returns = 0;
        /// Empty until a return needs them.
        Buffer<float> records;
    };

    /// A return's place among the cells, each of which is one wide.
    [[nodiscard]] double place_of(double log_return) const;
    [[nodiscard]] double return_at(double place) const;

    NodeChain chain_;
    NodeMasses masses_;
    double scale_ = 0;
    std::vector<Cell> cells_;
    /// The masses, with `max_lanes` of zeros on each side.
    Buffer<float> padded_;
};

}  // namespace hestoncore::detail
