// Filtering and smoothing square-root factors on their nodes. One factor is summed exactly; for
// several, particles stand in for the product of their nodes.
#pragma once

#include <array>
#include <memory>
#include <numbers>
#include <span>

#include "continuous/nodes.hpp"

namespace hestoncore::detail {

inline constexpr std::size_t max_factors = 4;

/// Each factor's node.
using Position = std::array<std::uint16_t, max_factors>;

struct FactorSettings {
    Quadrature quadrature;
    /// For several factors.
    std::size_t particles;
    std::uint64_t seed;
};

class FactorFilter {
   public:
    virtual ~FactorFilter() = default;

    /// Takes the next return, and gives its log density.
    virtual double update(double log_return) = 0;

    // The rest need a filter that remembers.

    /// The chance of a return below this one, before return `step` was seen.
    [[nodiscard]] virtual double probability_below(std::size_t step, double log_return) const = 0;
    /// Draws a position at each price, given all the returns.
    virtual void draw(std::span<const double> log_returns, std::span<Position> path,
                      Stream& stream) const = 0;

    [[nodiscard]] const Factors& factors() const { return factors_; }
    [[nodiscard]] const Nodes& nodes(std::size_t factor) const { return nodes_[factor]; }

    /// The log density of a move and its return.
    [[nodiscard]] double log_kernel(const Position& from, const Position& to, double y) const {
        Bridge sum;
        for (std::size_t i = 0; i < nodes_.size(); ++i) {
            const Bridge* move = nodes_[i].move(from[i], to[i]);
            if (move == nullptr) {
                return -HUGE_VAL;
            }
            sum += *move;
        }
        return sum.log_density + factors_.log_density(sum, y);
    }

   protected:
    FactorFilter(const Diffusion& model, const Quadrature& quadrature) : factors_(model) {
        for (std::size_t i = 0; i < factors_.size(); ++i) {
            nodes_.emplace_back(factors_[i], model.rho, quadrature);
        }
    }

    /// The kernels' exponential has a floor. `attempt(log2_scale)` must add `log2_scale` to its
    /// log2 weights and return their total, and is repeated with more until that total clears the
    /// floor.
    template <class Attempt>
    static double rescaled_log_total(const Attempt& attempt) {
        for (int log2_scale = 0; log2_scale < 2000; log2_scale += 40) {
            const double total = attempt(static_cast<float>(log2_scale));
            if (total > 0x1p-40) {
                return std::log(total) - (log2_scale * std::numbers::ln2);
            }
        }
        return -HUGE_VAL;
    }

   private:
    Factors factors_;
    std::vector<Nodes> nodes_;
};

std::unique_ptr<FactorFilter> lone_factor_filter(const Diffusion& model,
                                                 const FactorSettings& settings, bool remembers);
std::unique_ptr<FactorFilter> many_factor_filter(const Diffusion& model,
                                                 const FactorSettings& settings, bool remembers);

}  // namespace hestoncore::detail
