#include "risk/next_return.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "model/return_law.hpp"
#include "risk/measures.hpp"
#include "support/distributions.hpp"

namespace hestoncore {
namespace detail {
namespace {

/// Eight bins to each doubling of the variance. A bin stands at its particles' mean, so that
/// binning moves a 99.9% quantile by less than one part in a thousand.
std::size_t bin_of(float variance) { return std::bit_cast<std::uint32_t>(variance) >> 20U; }

}  // namespace

ParticleMixture::ParticleMixture(const TrackerState& state)
    : particles_(state.settings.particles), dt_(state.models[0].dt) {
    std::vector<Bin> sums;
    models_.reserve(state.filters.size());
    for (std::size_t model = 0; model < state.filters.size(); ++model) {
        models_.push_back(state.filters[model].model());
        const auto variances = state.filters[model].variances();
        const auto [low, high] = std::ranges::minmax(variances);
        sums.assign(bin_of(high) - bin_of(low) + 1, {model, 0, 0});
        for (const float variance : variances) {
            Bin& sum = sums[bin_of(variance) - bin_of(low)];
            sum.share += 1;
            sum.variance += variance;
        }
        for (const Bin& sum : sums) {
            if (sum.share > 0) {
                bins_.push_back(
                    {model, sum.share / static_cast<double>(particles_), sum.variance / sum.share});
            }
        }
    }
}

double ParticleMixture::tail_beyond(double log_return, double sign) const {
    double total = 0;
    for (const Bin& bin : bins_) {
        total += bin.share * return_tail(models_[bin.model], bin.variance, log_return, sign);
    }
    return total / static_cast<double>(models_.size());
}

double ParticleMixture::probability_below(double log_return) const {
    require_finite("log_return", log_return);
    return std::min(tail_beyond(log_return, 1), 1.0);
}

double ParticleMixture::normal_score(double log_return) const {
    const double sign = probability_below(log_return) < 0.5 ? 1 : -1;
    return sign * normal_quantile(std::max(tail_beyond(log_return, sign), 1e-300));
}

double surprise(const TrackerState& state, double price) {
    require_positive("the price", price);
    if (!state.price) {
        return 0;
    }
    const double steps = static_cast<double>(state.missing) + 1;
    const double log_return = std::log(price) - std::log(*state.price);
    return ParticleMixture(state).normal_score(log_return / std::sqrt(steps));
}

double ParticleMixture::log_density(double log_return) const {
    require_finite("log_return", log_return);
    double peak = std::numeric_limits<double>::lowest();
    double total = 0;
    for (const Bin& bin : bins_) {
        const double own = return_log_density(models_[bin.model], bin.variance, log_return);
        if (own > peak) {
            total *= std::exp(peak - own);
            peak = own;
        }
        total += bin.share * std::exp(own - peak);
    }
    return peak + std::log(total / static_cast<double>(models_.size()));
}

double ParticleMixture::volatility() const {
    double total = 0;
    for (const Bin& bin : bins_) {
        total += bin.share * models_[bin.model].theta() * bin.variance;
    }
    return std::sqrt(total / static_cast<double>(models_.size()));
}

// The secant method on the tail's normal score, which is nearly linear, inside a bracket.
double ParticleMixture::quantile(double tail, double sign) const {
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

Risk ParticleMixture::risk(double level, Side side) const {
    const double tail = tail_of(level);
    const double sign = sign_of(side);
    const double x = quantile(tail, sign);
    Average beyond(models_.size(), particles_);
    Average excess(models_.size(), particles_);
    for (const Bin& bin : bins_) {
        const ScaledModel& model = models_[bin.model];
        beyond.add(bin.model, bin.share, return_tail(model, bin.variance, x, sign));
        excess.add(bin.model, bin.share, return_tail_excess(model, bin.variance, x, sign));
    }
    return risk_at(x, sign, tail, beyond, excess, std::exp(log_density(x)) + 1e-300);
}

}  // namespace detail

NextReturn::NextReturn(const Tracker& tracker)
    : mixture_(std::make_shared<detail::ParticleMixture>(tracker.state())) {}

double NextReturn::probability_below(double log_return) const {
    return mixture_->probability_below(log_return);
}
double NextReturn::log_density(double log_return) const {
    return mixture_->log_density(log_return);
}
double NextReturn::volatility() const { return mixture_->volatility(); }
Risk NextReturn::risk(double level, Side side) const { return mixture_->risk(level, side); }

}  // namespace hestoncore
