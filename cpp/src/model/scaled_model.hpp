#pragma once

#include "model/coefficients.hpp"
#include "model/first_variance.hpp"
#include "model/known.hpp"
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

    /// The root of the known scale on a step's variance.
    [[nodiscard]] double root_scale(const Known& known) const;
    /// Makes this the model of that step, whose unit of returns is stretched by that root.
    void set_step(const Known& known);

    [[nodiscard]] bool has_jumps() const { return law_.features.jumps; }
    [[nodiscard]] double theta() const { return theta_; }
    /// What a variance of one gives the return, annualised.
    [[nodiscard]] double step_theta() const {
        return theta_ * law_.base.root_scale * law_.base.root_scale;
    }
    /// The unit of returns: sqrt(theta dt), times the root of any known scale.
    [[nodiscard]] double unit() const { return unit_ * law_.base.root_scale; }
    /// The log of the factor that turns the step law's densities into those of a log return: the
    /// normal law's constant, the change of units, and the chance of no jump.
    [[nodiscard]] double log_normaliser() const { return log_normaliser_ - log_root_scale_; }

   private:
    LawData<double> law_{};
    FirstVariance first_;
    double theta_;
    double unit_;
    double log_normaliser_;
    double log_root_scale_ = 0;
};

}  // namespace hestoncore::detail
