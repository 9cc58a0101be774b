#include "risk/return_mixture.hpp"

#include <algorithm>

#include "base/distributions.hpp"
#include "model/gain_bound.hpp"

namespace hestoncore::detail {

double ReturnMixture::probability_below(double log_return) const {
    require_finite("log_return", log_return);
    return std::min(tail_beyond(log_return, 1), 1.0);
}

double ReturnMixture::normal_score(double log_return) const {
    require_finite("log_return", log_return);
    // A tail near one has lost its precision, which the other then has.
    double sign = log_return < 0 ? 1 : -1;
    double tail = tail_beyond(log_return, sign);
    if (tail > 0.9) {
        sign = -sign;
        tail = tail_beyond(log_return, sign);
    }
    return sign * normal_quantile(std::max(tail, 1e-300));
}

double ReturnMixture::log_density(double log_return) const {
    require_finite("log_return", log_return);
    return log_density_at(log_return);
}

// The secant method on the tail's normal score, which is nearly linear, inside a bracket.
double ReturnMixture::quantile(double tail, double sign) const {
    const double sd = volatility() * std::sqrt(dt_);
    const double target = normal_quantile(tail);
    const auto overshoot = [&](double z) {
        const double total = tail_beyond(sign * sd * z, sign);
        return normal_quantile(std::clamp(total, 1e-300, 1 - 1e-15)) - target;
    };
    double low = -1e14;
    double high = 1e14;
    double z = target;
    double miss = overshoot(z);
    double slope = 1;
    for (int iteration = 0; iteration < 300 && std::abs(miss) > 1e-7; ++iteration) {
        (miss > 0 ? high : low) = z;
        double next = z - (miss / slope);
        if (!(next > low && next < high) || iteration > 20) {
            next = std::sinh((std::asinh(low) + std::asinh(high)) / 2);
        }
        const double next_miss = overshoot(next);
        slope = (next_miss - miss) / (next - z);
        z = next;
        miss = next_miss;
    }
    return sign * sd * z;
}

BoundedRisk ReturnMixture::risk(double level, Side side) const {
    const double tail = tail_of(level);
    const double sign = sign_of(side);
    const double x = quantile(tail, sign);
    const double largest = loss(largest_log_return(), sign);
    if (x >= largest_log_return()) {
        return {{largest, largest}, 1};
    }
    const auto [beyond, excess] = tail_at(x, sign);
    const Risk risk = risk_at(x, sign, tail, beyond, excess, std::exp(log_density(x)) + 1e-300);
    return with_share(risk, tail, sign > 0 ? 0 : largest * tail_beyond(largest_log_return(), sign));
}

}  // namespace hestoncore::detail
