#pragma once

#include "model/coefficients.hpp"
#include "model/first_variance.hpp"
#include "model/parameters.hpp"

namespace hestoncore::detail {

/// A validated model in the units of coefficients.hpp.
class ScaledModel {
   public:
    explicit ScaledModel(const FullModel& model);

    [[nodiscard]] const LawData<double>& law() const { return law_; }
    [[nodiscard]] LawData<float> single_precision() const;
    [[nodiscard]] const FirstVariance& first_variance() const { return first_; }

    /// A log return less mu dt, in units. Throws InputError if it is too large to represent.
    [[nodiscard]] double excess(double log_return) const;

    [[nodiscard]] bool has_jumps() const { return law_.features.jumps; }
    [[nodiscard]] double theta() const { return theta_; }
    /// Of returns.
    [[nodiscard]] double unit() const { return unit_; }
    /// The log of the factor that turns the step law's densities into those of a log return: the
    /// normal law's constant, the change of units, and the chance of no jump.
    [[nodiscard]] double log_normaliser() const { return log_normaliser_; }

   private:
    LawData<double> law_{};
    FirstVariance first_;
    double theta_;
    double unit_;
    double log_normaliser_;
};

}  // namespace hestoncore::detail
