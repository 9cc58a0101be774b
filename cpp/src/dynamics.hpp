// One step of the model in dimensionless form, which keeps single precision accurate at any scale.
// Variances are in units of theta, and returns in units of sqrt(theta dt).
#pragma once

#include <algorithm>
#include <cmath>

#include "hestoncore/model.hpp"

namespace hestoncore::detail {

template <class Real>
struct Dynamics {
    Real pull;          ///< kappa dt
    Real leverage;      ///< rho sigma sqrt(dt / theta): the variance's response to the return
    Real own_variance;  ///< (1 - rho²) sigma² dt / theta: the rest of its noise
    Real convexity;     ///< sqrt(theta dt) / 2: the -v/2 term of the drift
    Real jump_chance;   ///< jump_rate dt
    Real jump_mean;
    Real jump_variance;
    Real variance_jump;  ///< its mean
    Real jump_push;      ///< what a variance jump of that size adds to the price jump
};

/// Calls `visit(to's field, from's field)` for each field.
template <class To, class From, class Visitor>
[[gnu::always_inline]] static inline void each_field(Dynamics<To>& to, const Dynamics<From>& from,
                                                     const Visitor& visit) {
    visit(to.pull, from.pull);
    visit(to.leverage, from.leverage);
    visit(to.own_variance, from.own_variance);
    visit(to.convexity, from.convexity);
    visit(to.jump_chance, from.jump_chance);
    visit(to.jump_mean, from.jump_mean);
    visit(to.jump_variance, from.jump_variance);
    visit(to.variance_jump, from.variance_jump);
    visit(to.jump_push, from.jump_push);
}

/// Particles are held within these bounds, and scaled inputs below the upper one.
inline constexpr double tiny = 1e-12;
inline constexpr double huge = 1e12;

inline double reflected(double variance) { return std::clamp(std::abs(variance), tiny, huge); }

/// A validated model with its units.
class ScaledModel {
   public:
    explicit ScaledModel(const Model& model);

    template <class Real>
    [[nodiscard]] Dynamics<Real> dynamics() const {
        Dynamics<Real> result{};
        each_field(result, dynamics_, [](Real& to, double from) { to = static_cast<Real>(from); });
        return result;
    }

    /// A log return less mu dt, in units. Throws InputError if it is too large to represent.
    [[nodiscard]] double excess(double log_return) const;

    [[nodiscard]] bool has_jumps() const { return dynamics_.jump_chance > 0; }
    [[nodiscard]] double theta() const { return theta_; }
    [[nodiscard]] double unit() const { return unit_; }
    /// What turns the log of exp(-d² / 2v) / sqrt(v) into the log density of a return.
    [[nodiscard]] double log_normaliser() const { return log_normaliser_; }
    [[nodiscard]] bool has_variance_jumps() const { return dynamics_.variance_jump > 0; }
    /// The first variance is `level` times Gamma(shape, rate = shape).
    [[nodiscard]] double level() const { return level_; }
    [[nodiscard]] double shape() const { return shape_; }
    [[nodiscard]] const std::optional<double>& start() const { return start_; }

   private:
    Dynamics<double> dynamics_{};
    double theta_;
    double unit_;
    double drift_;
    double log_normaliser_;
    double level_;
    double shape_;
    std::optional<double> start_;
};

}  // namespace hestoncore::detail
