// The inverse of Black's formula. Let c be the value of the option out of the money, over the
// smaller of F and K. With x = |log(F / K)|, s the width, d = s / 2 - x / s, n the normal density
// and R Mills's ratio:
//
//   c = n(d) (R(-d) - R(s - d))          1 - c = n(d) (R(d) + R(s - d))          dc/ds = n(d)
//
// Householder's third-order steps solve for the log of whichever is at most a half. They start from
// the lower bound of Choi, Huh and Su, "Tighter 'uniform bounds for Black-Scholes implied
// volatility' and the applications to root-finding".
#pragma once

#include "base/simd/precise.hpp"
#include "pricing/table.hpp"

namespace hestoncore::HESTONCORE_ISA::pricing {

/// R(y) = t P(t - 1), with t = 10 / (6 + y), for y from -1 on. P is fitted at Chebyshev points.
inline constexpr std::array mills_fit{
    0.23665238291356092,    0.2972523005440125,      0.3233684925249135,
    0.3046349994442784,     0.24722675950258705,     0.1707982483479836,
    0.09819817189013315,    0.04492839087325608,     0.014697144798942576,
    0.0021832097892861193,  -0.0008182521201492371,  -0.0005908323605907066,
    -8.511133033597475e-05, 6.034995626798729e-05,   2.7780270955658414e-05,
    -3.685172151660073e-06, -5.1517349013779245e-06, -9.649222806059324e-08,
    8.453861613034433e-07,  8.276416096559097e-08,   -1.1955493714852317e-07,
    -1.632846223473982e-08, 1.037899344246577e-08,   1.5601106409815797e-09};

/// The same to about 1e-4, for the first steps.
inline constexpr std::array rough_mills_fit{0.2366505,  0.2972514,   0.3234604, 0.3046795,
                                            0.2464944,  0.1704378,   0.1002305, 0.04596402,
                                            0.01242896, 0.0009310116};

struct Inversion {
    /// exp(x) - 1
    Doubles excess;
    /// Zero, or NaN for a lane that has no width, and solves an ordinary case instead.
    Doubles fault;
    Doubles x;
    /// One if c is the target, and minus one if 1 - c is.
    Doubles side;
    Doubles log_target;
    Doubles s;
    Doubles per_s;
    Doubles d;
    /// The target's value at s, over n(d).
    Doubles ratio;
    Doubles miss;

    HESTONCORE_INLINE void read(const detail::BlackTargets& targets, std::size_t j) {
        const auto forward = load<Doubles>(targets.forward + j);
        const auto strike = load<Doubles>(targets.strike + j);
        const auto value = load<Doubles>(targets.value + j);
        auto log_scale = load<Doubles>(targets.log_scale + j);
        const Doubles most = min(forward, strike);
        const auto is_high = (log_scale == 0) & (value > most / 2);
        Doubles share = (is_high ? min(value - most, Doubles{}) : value) / most;
        excess = abs(forward - strike) / most;
        const auto has_width = (abs(share) > 0) & (excess < 1e100);
        fault = has_width ? Doubles{} : all<Doubles>(std::numeric_limits<double>::quiet_NaN());
        share = has_width ? share : all<Doubles>(0.1);
        excess = has_width ? excess : Doubles{};
        log_scale = has_width ? log_scale : Doubles{};
        x = precise::log(1 + excess, excess);
        side = share < 0 ? all<Doubles>(-1) : all<Doubles>(1);
        // The factor lifts a subnormal share.
        const auto is_tiny = abs(share) < 0x1p-900;
        log_target = precise::log(abs(share) * (is_tiny ? all<Doubles>(0x1p200) : 1)) +
                     (is_tiny ? log_scale - (200 * std::numbers::ln2) : log_scale);
    }

    /// The bound has N(d) = c (c + 1 + excess) / (2 c + excess). The quantile is Winitzki's.
    HESTONCORE_INLINE void guess() {
        constexpr double a = 0.147;
        const Doubles target = exp2(std::numbers::log2e * log_target);
        const Doubles c = side > 0 ? target : 1 - target;
        const Doubles per_sum = 1 / ((2 * c) + excess);
        const Doubles centred = ((2 * c * c) + (((2 * c) - 1) * excess)) * per_sum;
        const Doubles rest =
            4 * (1 - target) * ((c + 1 + excess) * per_sum) * (c + excess) * per_sum;
        const Doubles w = abs(centred) < 0.03 ? centred * centred
                                              : -log_target - (std::numbers::ln2 * log2(rest));
        const Doubles b = (2 / (std::numbers::pi * a)) - (w / 2);
        const Doubles squared = (2 / a) * w / (sqrt((b * b) + (w / a)) + b);
        const Doubles sum = sqrt(squared) + sqrt(squared + (2 * x));
        s = centred < 0 ? 2 * x / sum : sum;
    }

    /// Both ratios come from one polynomial, whose divided difference keeps theirs precise.
    template <std::size_t terms>
    HESTONCORE_INLINE void find_ratio(const std::array<double, terms>& fit) {
        per_s = 1 / s;
        d = (s / 2) - (x * per_s);
        const Doubles near = 6 + max(-side * d, all<Doubles>(-1));
        const Doubles far = 6 + (s - d);
        const Doubles shared = 10 / (near * far);
        const Doubles t_near = shared * far;
        const Doubles t_far = shared * near;
        // P(x) = even(x²) + x odd(x²), which makes four short chains.
        const Doubles a = t_near - 1;
        const Doubles b = t_far - 1;
        auto even = all<Doubles>(fit[terms - 2]);
        auto odd = all<Doubles>(fit.back());
        Doubles even_divided{};
        Doubles odd_divided{};
#pragma GCC unroll 12
        for (std::size_t power = terms - 2; power > 0; power -= 2) {
            even_divided = (even_divided * (a * a)) + even;
            odd_divided = (odd_divided * (a * a)) + odd;
            even = (even * (b * b)) + fit[power - 2];
            odd = (odd * (b * b)) + fit[power - 1];
        }
        const Doubles at_far = even + (b * odd);
        const Doubles divided = ((a + b) * (even_divided + (a * odd_divided))) + odd;
        const Doubles apart = shared * (side > 0 ? s : far - near);
        ratio = (apart * (at_far + (t_near * divided))) + ((1 - side) * t_far * at_far);
    }

    HESTONCORE_INLINE void find_miss(bool is_rough) {
        constexpr double peak = std::numbers::inv_sqrtpi / std::numbers::sqrt2;
        miss = (log_target + (d * d / 2)) -
               (is_rough ? std::numbers::ln2 * log2(peak * ratio) : precise::log(peak * ratio));
    }

    /// Returns the step's size as a share of the width.
    HESTONCORE_INLINE Doubles step() {
        const Doubles slope = side / ratio;
        const Doubles bend = d * (d - s) * per_s;
        const Doubles bend_slope = (-3 * (x * per_s * per_s) * (x * per_s * per_s)) - 0.25;
        const Doubles second = bend - slope;
        const Doubles third = (second * (second - slope)) + bend_slope;
        const Doubles newton = miss * side * ratio;
        const Doubles factor =
            (1 + (newton * second / 2)) / (1 + (newton * (second + (newton * third * (1.0 / 6)))));
        const Doubles share = clamp(newton * clamp(factor, 0.25, 4) * per_s, -0.5, 2);
        s += s * share;
        return abs(share);
    }
};

/// Takes a step for each, one stage at a time. Returns how many go on, and moves those to the
/// front.
template <bool is_rough>
HESTONCORE_INLINE std::size_t step_all(Inversion** open, std::size_t count) {
    // The error after a step is about the step to the fourth power.
    constexpr double last_step = 2e-4;
    for (std::size_t i = 0; i < count; ++i) {
        if constexpr (is_rough) {
            open[i]->find_ratio(rough_mills_fit);
        } else {
            open[i]->find_ratio(mills_fit);
        }
    }
    for (std::size_t i = 0; i < count; ++i) {
        open[i]->find_miss(is_rough);
    }
    std::size_t left = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const Doubles size = open[i]->step();
        open[left] = open[i];
        left += is_rough || largest(size) > last_step ? 1 : 0;
    }
    return left;
}

inline void implied_widths(const detail::BlackTargets& targets, std::size_t count, double* widths) {
    constexpr std::size_t block = 16;
    constexpr int rough_steps = 2;
    constexpr int most_steps = 30;
    for (std::size_t first = 0; first < count; first += block * double_lanes) {
        const std::size_t used = std::min(block, detail::groups_of(count - first, double_lanes));
        Inversion at[block];     // NOLINT(*-avoid-c-arrays)
        Inversion* open[block];  // NOLINT(*-avoid-c-arrays)
        for (std::size_t i = 0; i < used; ++i) {
            at[i].read(targets, first + (i * double_lanes));
            open[i] = &at[i];
        }
        for (std::size_t i = 0; i < used; ++i) {
            at[i].guess();
        }
        for (int steps = 0; steps < rough_steps; ++steps) {
            step_all<true>(open, used);
        }
        std::size_t left = used;
        for (int steps = 0; left > 0 && steps < most_steps; ++steps) {
            left = step_all<false>(open, left);
        }
        for (std::size_t i = 0; i < used; ++i) {
            store(widths + first + (i * double_lanes), at[i].s + at[i].fault);
        }
    }
}

}  // namespace hestoncore::HESTONCORE_ISA::pricing
