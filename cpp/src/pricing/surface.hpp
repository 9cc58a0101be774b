// The implied volatilities of a fixed set of options, under many sets of parameters.
#pragma once

#include <span>
#include <vector>

#include "pricing/table.hpp"

namespace hestoncore::detail {

class Surface {
   public:
    /// `ratios` are the strikes over their forwards. Those of one expiry should stand together.
    Surface(std::span<const double> ratios, std::span<const double> years,
            std::span<const Dated> events, std::size_t factors);

    [[nodiscard]] std::size_t size() const { return ratios_.size(); }
    /// Each factor's five, and then the jumps' three.
    [[nodiscard]] std::size_t width() const { return (5 * factors_) + 3; }

    /// For each row of parameters, writes a volatility for each option, and for each of those its
    /// slope in each parameter.
    void evaluate(std::span<const double> parameters, double* volatilities, double* slopes,
                  const Execution& execution) const;

   private:
    void evaluate_one(const PricingModel& model, Range options, double* volatilities,
                      double* slopes) const;

    std::vector<double> ratios_;
    std::vector<double> years_;
    std::vector<Dated> events_;
    std::size_t factors_;
    std::vector<Range> expiries_;
};

}  // namespace hestoncore::detail
