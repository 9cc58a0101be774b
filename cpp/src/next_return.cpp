#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "distributions.hpp"
#include "hestoncore/forecast.hpp"
#include "parallel.hpp"
#include "return_law.hpp"
#include "risk.hpp"
#include "tracker_state.hpp"

namespace hestoncore {
namespace {

/// Eight bins to each doubling of the variance. A bin stands at its particles' mean, so that
/// binning moves a 99.9% quantile by less than one part in a thousand.
std::size_t bin_of(float variance) { return std::bit_cast<std::uint32_t>(variance) >> 20U; }

}  // namespace

NextReturn::NextReturn(const Tracker& tracker)
    : models_(tracker.state().models), particles_(tracker.state().settings.particles) {
    std::vector<Bin> sums;
    for (std::size_t model = 0; model < models_.size(); ++model) {
        const auto variances = tracker.state().filters[model].variances();
        const auto [low, high] = std::ranges::minmax(variances);
        sums.assign(bin_of(high) - bin_of(low) + 1, {model, 0, 0});
        for (const float variance : variances) {
            Bin& sum = sums[bin_of(variance) - bin_of(low)];
            sum.share += 1;
            sum.variance += variance;
        }
        for (const Bin& sum : sums) {
            if (sum.share > 0) {
                bins_.push_back({model, sum.share / static_cast<double>(particles_),
                                 models_[model].params.theta * sum.variance / sum.share});
            }
        }
    }
}

double NextReturn::probability_below(double log_return) const {
    detail::require_finite("log_return", log_return);
    double total = 0;
    for (const Bin& bin : bins_) {
        total += bin.share * detail::return_tail(models_[bin.model], bin.variance, log_return, 1);
    }
    return std::min(total / static_cast<double>(models_.size()), 1.0);
}

double NextReturn::log_density(double log_return) const {
    detail::require_finite("log_return", log_return);
    double peak = std::numeric_limits<double>::lowest();
    double total = 0;
    for (const Bin& bin : bins_) {
        const double own = detail::return_log_density(models_[bin.model], bin.variance, log_return);
        if (own > peak) {
            total *= std::exp(peak - own);
            peak = own;
        }
        total += bin.share * std::exp(own - peak);
    }
    return peak + std::log(total / static_cast<double>(models_.size()));
}

double NextReturn::volatility() const {
    double total = 0;
    for (const Bin& bin : bins_) {
        total += bin.share * bin.variance;
    }
    return std::sqrt(total / static_cast<double>(models_.size()));
}

// The secant method on the tail's normal score, which is nearly linear, inside a bracket.
double NextReturn::quantile(double tail, double sign) const {
    const double sd = volatility() * std::sqrt(models_[0].dt);
    const double target = detail::normal_quantile(tail);
    const auto overshoot = [&](double z) {
        double total = 0;
        for (const Bin& bin : bins_) {
            total += bin.share *
                     detail::return_tail(models_[bin.model], bin.variance, sign * sd * z, sign);
        }
        total /= static_cast<double>(models_.size());
        return detail::normal_quantile(std::clamp(total, 1e-300, 1 - 1e-15)) - target;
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

Risk NextReturn::risk(double level, Side side) const {
    const double tail = detail::tail_of(level);
    const double sign = detail::sign_of(side);
    const double x = quantile(tail, sign);
    detail::Average beyond(models_.size(), particles_);
    detail::Average excess(models_.size(), particles_);
    for (const Bin& bin : bins_) {
        const Model& model = models_[bin.model];
        const double chance = detail::return_tail(model, bin.variance, x, sign);
        const double growth = detail::return_tail_growth(model, bin.variance, x, sign);
        beyond.add(bin.model, bin.share, chance);
        excess.add(bin.model, bin.share, sign * ((std::exp(x) * chance) - growth));
    }
    return detail::risk_at(x, sign, tail, beyond, excess, std::exp(log_density(x)) + 1e-300);
}

TrackRecord track_record(Tracker tracker, std::span<const double> prices,
                         std::span<const double> levels, Side side, const Execution& execution) {
    detail::require_positive("prices", prices);
    detail::require_probabilities("levels", levels);
    TrackRecord record;
    for (const double price : prices) {
        detail::poll(execution);
        const auto last = tracker.price();
        if (!last || tracker.state().missing > 0) {
            detail::refuse("a track record must start from a tracker whose last step had a price");
        }
        const NextReturn next(tracker);
        const double log_return = std::log(price) - std::log(*last);
        record.volatility.push_back(next.volatility());
        record.log_density.push_back(next.log_density(log_return));
        record.probability_below.push_back(next.probability_below(log_return));
        for (const double level : levels) {
            const Risk risk = next.risk(level, side);
            record.value_at_risk.push_back(risk.value_at_risk);
            record.expected_shortfall.push_back(risk.expected_shortfall);
        }
        tracker.update(price);
    }
    return record;
}

}  // namespace hestoncore
