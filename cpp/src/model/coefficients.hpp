// The numbers in one step of a model, without dimensions, which keeps single precision accurate at
// any scale. Variances are in units of theta, and returns in units of sqrt(theta dt).
#pragma once

#include "model/part.hpp"

namespace hestoncore::detail {

template <class Real>
struct Coefficients {
    Real pull;          ///< kappa dt
    Real leverage;      ///< rho sigma sqrt(dt / theta): the variance's response to the return
    Real own_sd;        ///< sqrt(1 - rho²) sigma sqrt(dt / theta): the rest of its noise
    Real own_variance;  ///< the square of that
    Real convexity;     ///< sqrt(theta dt) / 2: the -v/2 term of the drift
    Real jump_chance;   ///< jump_rate dt
    Real log2_jump_odds;
    Real jump_mean;
    Real jump_sd;
    Real jump_variance;
    Real variance_jump;  ///< its mean
    Real jump_push;      ///< what a variance jump of that size adds to the price jump
    // From natural units.
    Real drift;       ///< mu dt
    Real per_unit;    ///< 1 / sqrt(theta dt)
    Real root_theta;  ///< the unit of volatility
    Real root_scale;  ///< by which a known scale has stretched the unit of returns
};

/// Calls `visit(to's field, from's field)` for each field.
template <class To, class From, class Visitor>
[[gnu::always_inline]] static inline void each_field(Coefficients<To>& to,
                                                     const Coefficients<From>& from,
                                                     const Visitor& visit) {
    visit(to.pull, from.pull);
    visit(to.leverage, from.leverage);
    visit(to.own_sd, from.own_sd);
    visit(to.own_variance, from.own_variance);
    visit(to.convexity, from.convexity);
    visit(to.jump_chance, from.jump_chance);
    visit(to.log2_jump_odds, from.log2_jump_odds);
    visit(to.jump_mean, from.jump_mean);
    visit(to.jump_sd, from.jump_sd);
    visit(to.jump_variance, from.jump_variance);
    visit(to.variance_jump, from.variance_jump);
    visit(to.jump_push, from.jump_push);
    visit(to.drift, from.drift);
    visit(to.per_unit, from.per_unit);
    visit(to.root_theta, from.root_theta);
    visit(to.root_scale, from.root_scale);
}

template <class To, class From, class Visitor>
[[gnu::always_inline]] static inline void each_field(PartTable<To>& to, const PartTable<From>& from,
                                                     const Visitor& visit) {
    for (std::size_t part = 0; part < max_parts; ++part) {
        for (std::size_t i = 0; i < to[part].size(); ++i) {
            visit(to[part][i], from[part][i]);
        }
    }
}

/// What a model has beyond Heston's.
struct Features {
    bool jumps = false;
    bool variance_jumps = false;
    /// Those that scale the variance are apart, since they need no kernels of their own.
    PartSet parts = 0;
    PartSet scales = 0;
};

/// All that a kernel is told about a model. `StepLaw` gives it meaning.
template <class Real>
struct LawData {
    Coefficients<Real> base;
    Features features;
    PartTable<Real> parts;
};

}  // namespace hestoncore::detail
