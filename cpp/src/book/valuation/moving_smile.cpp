#include "book/valuation/moving_smile.hpp"

#include <algorithm>
#include <cmath>

#include "base/roots.hpp"
#include "pricing/european/smile.hpp"
#include "pricing/model.hpp"
#include "pricing/usual.hpp"

namespace hestoncore::detail {
namespace {

double mean_variance(const PricingModel& model, double years) {
    return total_variance(Expiry(model, years).law) / years;
}

/// Multiplies the fastest factor's variance, and a slower one's and the jumps' rate far less. The
/// long run stays, since long-dated quotes hardly move.
PricingModel scaled(PricingModel model, double log_factor) {
    const double slow = std::exp(log_factor / 4);
    const double fastest = std::ranges::max(model.factors, {}, &VarianceFactor::kappa).kappa;
    for (VarianceFactor& factor : model.factors) {
        factor.v0 *= factor.kappa == fastest ? std::exp(log_factor) : slow;
        // In a very calm market the long run alone would give too much.
        factor.theta *= std::exp(std::min(log_factor + 3, 0.0));
    }
    model.jumps.rate *= slow;
    return model;
}

double without_events(const PricingModel& model, double years) {
    return mean_variance({.spot = 1, .factors = model.factors, .jumps = model.jumps}, years);
}

/// The same model, scaled to have this mean variance over a life, apart from its events.
PricingModel with_variance(const PricingModel& model, double years, double variance) {
    const auto rising = [&](double x) { return without_events(scaled(model, x), years); };
    return scaled(model, solve_rising(rising, variance, 12));
}

PricingModel usual_model(const ExpectedVariance& expected) {
    const double theta = usual_smile::premium * expected.long_run();
    const double sigma = usual_smile::noise * std::sqrt(usual_smile::kappa * theta);
    return {.spot = 1,
            .factors = {{theta, usual_smile::kappa, theta, sigma,
                         std::clamp(expected.rho(), -0.95, 0.95)}}};
}

}  // namespace

MovingSmile::MovingSmile(const ScenarioTable& table, const Exposure& longest,
                         const ExpectedVariance& expected)
    : now_(usual_model(expected)), index_life_(longest.implied ? longest.implied_life : month) {
    // The events may not take more than this share of the market's variance.
    constexpr double most_in_events = 0.75;
    const std::size_t asset = longest.asset.value_or(0);
    const TrackerState& tracker = *table.trackers[asset];
    const auto marked = table.quotes.smiles.find(table.quotes.names[asset]);
    const bool is_marked = marked != table.quotes.smiles.end();
    const bool is_fresh = is_marked && marked->second.close == tracker.reader.close;

    double in_events = 0;
    for (const auto& [step, years, variance] :
         expected.events(std::max(longest.life, index_life_))) {
        // An event at the close of an option's last day is within its life, whatever the rounding.
        const double time = years * (1 - 1e-9);
        now_.events.push_back({time, variance});
        in_events += time <= index_life_ ? variance / index_life_ : 0;
        if (step >= table.steps[asset] && time > table.years) {
            later_events_.push_back({time - table.years, variance});
        }
    }
    double total = expected.over_a_month() + in_events;
    if (is_marked) {
        const auto& [model, close, variance] = marked->second;
        now_.factors = model.factors;
        now_.jumps = model.jumps;
        source_ = PositionGreeks::Source::market_smile;
        total = mean_variance(model, index_life_) *
                expected.month_from(tracker.current_variance()) / expected.month_from(variance);
    }
    if (longest.implied && !is_fresh) {
        total = std::pow(longest.implied_unit * table.quotes.prices.at(*longest.implied), 2);
        source_ = is_marked ? source_ : PositionGreeks::Source::index_smile;
    }
    now_ = with_variance(now_, index_life_, total - std::min(in_events, most_in_events * total));
}

PricingModel MovingSmile::later(double index_return) const {
    const double growth = std::max(1 + index_return, 0.01);
    PricingModel found =
        with_variance(now_, index_life_, growth * growth * without_events(now_, index_life_));
    found.events = later_events_;
    return found;
}

double MovingSmile::fading(const PricingModel& later, double years) const {
    if (source_ != PositionGreeks::Source::market_smile || years <= index_life_) {
        return 1;
    }
    const auto change = [&](double life) {
        return without_events(later, life) - without_events(now_, life);
    };
    const double most = std::abs(change(index_life_)) * mean_decay(usual_smile::kappa, years) /
                        mean_decay(usual_smile::kappa, index_life_);
    const double own = change(years);
    return std::sqrt(1 + ((std::clamp(own, -most, most) - own) / mean_variance(later, years)));
}

void smile_volatilities(const PricingModel& smile, double years, std::span<double> strikes) {
    // In standard deviations. Further out, a model's wing says little of the market's.
    constexpr double lowest = -6;
    constexpr double highest = 3;
    thread_local Smile own;
    const TerminalLaw law = Expiry(smile, years).law;
    const double usual = std::sqrt(total_variance(law));
    const double reach = std::min(usual, 10.0);
    for (double& strike : strikes) {
        strike = std::clamp(strike, std::exp(lowest * reach), std::exp(highest * reach));
    }
    own.evaluate(law, strikes, 1);
    const auto widths = own.widths();
    for (std::size_t i = 0; i < strikes.size(); ++i) {
        // Only a smile at an extreme lacks one, where the option is worth nothing.
        strikes[i] = (widths[i] > 0 ? widths[i] : usual) / std::sqrt(years);
    }
}

}  // namespace hestoncore::detail
