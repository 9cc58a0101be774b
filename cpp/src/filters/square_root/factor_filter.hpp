// Filtering and smoothing square-root factors on their nodes. One factor is summed exactly; for
// several, particles stand in for the product of their nodes.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <span>

#include "filters/square_root/nodes.hpp"
#include "filters/square_root/table.hpp"
#include "model/continuous/factors.hpp"

namespace hestoncore::detail {

/// Each factor's node.
using Position = std::array<std::uint16_t, max_factors>;

struct FactorMove {
    Position from;
    Position to;

    bool operator==(const FactorMove&) const = default;
};

struct FactorSettings {
    Quadrature quadrature;
    /// For several factors. With none, the likelihood of two is summed over their nodes.
    std::size_t particles;
    std::uint64_t seed;
};

class FactorFilter {
   public:
    using Visitor = std::function<void(std::size_t step, std::span<const FactorMove> moves)>;

    virtual ~FactorFilter() = default;

    /// Takes the next return, and gives its log density.
    virtual double update(double log_return) = 0;

    /// The chance that the next return is below this one.
    [[nodiscard]] virtual double probability_below(double log_return) = 0;

    /// For a filter that remembers: draws so many paths given all the returns, and shows their
    /// moves from the last step to the first, in no fixed order.
    virtual void draw_back(std::span<const double> log_returns, std::size_t count, Stream& stream,
                           const Visitor& visit) const = 0;

    [[nodiscard]] virtual const Factors& factors() const = 0;
    [[nodiscard]] virtual const Nodes& nodes(std::size_t factor) const = 0;

    /// The log density of a move and its return.
    [[nodiscard]] double log_kernel(const Position& from, const Position& to, double y) const {
        Bridge sum;
        for (std::size_t i = 0; i < factors().size(); ++i) {
            const Bridge* move = nodes(i).move(from[i], to[i]);
            if (move == nullptr) {
                return -HUGE_VAL;
            }
            sum += *move;
        }
        return sum.log_density + factors().log_density(sum, y);
    }
};

std::unique_ptr<FactorFilter> one_factor_filter(const Diffusion& model,
                                                const FactorSettings& settings, bool remembers);
std::unique_ptr<FactorFilter> many_factor_filter(const Diffusion& model,
                                                 const FactorSettings& settings, bool remembers);

}  // namespace hestoncore::detail
