#include "pricing/paths/paths.hpp"

#include <algorithm>
#include <cmath>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "pricing/model.hpp"

namespace hestoncore::detail {
namespace {

/// Equal steps up to one of the times.
struct Leg {
    std::size_t steps;
    std::vector<FactorStep> factors;
    PriceStep price;
    /// Of its events, which the last step takes.
    float added_variance;
    double forward;
};

/// The scheme takes the variance for a straight line within a step, and counts few jumps in one.
double steps_needed(const PricingModel& model, double from, double to) {
    constexpr double fewest_a_year = 52;
    constexpr double fewest_in_all = 8;
    double a_year = std::max({fewest_a_year, fewest_in_all / to, 4 * model.jumps.rate});
    for (const VarianceFactor& factor : model.factors) {
        a_year = std::max({a_year, 4 * factor.kappa, 20 * factor.sigma});
    }
    return to > from ? std::ceil((a_year * (to - from)) * (1 - 1e-9)) : 0;
}

/// With s the surprise in the next variance, the variance's own shock is s (1 + kappa dt / 2) /
/// sigma, and the integrated variance is its mean plus s dt / 2. What that shock lacks of its true
/// variance goes to the price's own noise.
FactorStep factor_step(const VarianceFactor& f, double dt) {
    const double span = dt * mean_decay(f.kappa, dt);
    const double kept = std::exp(-f.kappa * dt);
    const double inflow = f.theta * f.kappa * span;
    const std::array variance{kept * span, inflow * span / 2};
    const double lean = f.rho * (1 + (f.kappa * dt / 2));
    const auto narrow = [](double slope, double intercept) {
        return std::array{static_cast<float>(slope), static_cast<float>(intercept)};
    };
    return {narrow(kept, inflow),
            narrow(f.sigma * f.sigma * variance[0], f.sigma * f.sigma * variance[1]),
            narrow(span - (lean * lean * variance[0]),
                   (f.theta * (dt - span)) - (lean * lean * variance[1])),
            static_cast<float>((1 - (f.rho * f.rho)) * dt / 2),
            static_cast<float>((lean / f.sigma) - (f.rho * f.rho * dt / 4))};
}

PriceStep price_step(const PriceJumps& jumps, double dt) {
    PriceStep step{{},
                   static_cast<float>(jumps.mean),
                   static_cast<float>(jumps.sd * jumps.sd),
                   static_cast<float>(-jump_drift(jumps) * dt),
                   0};
    const double expected = jumps.rate * dt;
    double chance = std::exp(-expected);
    double tail = -std::expm1(-expected);
    for (std::size_t count = 0; count < PriceStep::most_jumps; ++count) {
        step.jump_tails[count] = static_cast<std::uint32_t>(std::max(tail, 0.0) * 0x1p32);
        chance *= expected / static_cast<double>(count + 1);
        tail -= chance;
    }
    return step;
}

std::vector<Leg> legs_of(const PricingModel& model, std::span<const double> times) {
    constexpr double most_steps = 1e7;
    std::vector<Leg> legs;
    double from = 0;
    double added = 0;
    double total = 0;
    for (const double to : times) {
        const Expiry expiry(model, to);
        const double steps = steps_needed(model, from, to);
        total += steps;
        if (total > most_steps) {
            refuse("the paths would need over ", most_steps,
                   " steps, for kappa, sigma or jump_rate is very large");
        }
        const double dt = (to - from) / std::max(steps, 1.0);
        legs.push_back({static_cast<std::size_t>(steps),
                        {},
                        price_step(model.jumps, dt),
                        static_cast<float>(expiry.law.added_variance - added),
                        expiry.forward});
        for (const VarianceFactor& factor : model.factors) {
            legs.back().factors.push_back(factor_step(factor, dt));
        }
        from = to;
        added = expiry.law.added_variance;
    }
    return legs;
}

/// One block of paths, through all the times.
class Walker {
   public:
    Walker(const PricingModel& model, std::size_t first, std::size_t count)
        : memory_((2 + model.factors.size()) * block_size),
          block_{first, count, memory_.data(), &memory_[block_size]} {
        for (std::size_t f = 0; f < model.factors.size(); ++f) {
            std::fill_n(variance(f), block_size, static_cast<float>(model.factors[f].v0));
        }
    }

    void step(const Leg& leg, bool is_last, const Random& random) {
        for (std::size_t f = 0; f < leg.factors.size(); ++f) {
            pricing_kernels().move_factor(leg.factors[f], random.bits(2 + f), block_, variance(f));
        }
        PriceStep price = leg.price;
        price.added_variance = is_last ? leg.added_variance : 0;
        pricing_kernels().move_price(price, random.bits(0), random.bits(1), block_);
    }

    void write(const Leg& leg, double* prices, double* total) {
        pricing_kernels().write_prices(block_, leg.forward, prices);
        std::copy_n(variance(0), block_.count, total);
        for (std::size_t f = 1; f < leg.factors.size(); ++f) {
            std::transform(total, total + block_.count, variance(f), total, std::plus());
        }
    }

   private:
    float* variance(std::size_t factor) { return &memory_[(2 + factor) * block_size]; }

    Buffer<float> memory_;
    PathBlock block_;
};

}  // namespace

void check_paths(std::span<const double> times, std::size_t paths) {
    constexpr std::size_t most_values = 4'000'000'000;
    require_non_negative("times", times);
    require_count("paths", paths, 1, most_values / times.size());
    for (std::size_t i = 0; i < times.size(); ++i) {
        check_option({1, times[i]}, i);
        if (i > 0 && times[i] <= times[i - 1]) {
            refuse("times must rise, but ", times[i], " follows ", times[i - 1]);
        }
    }
}

void simulate_paths(const PricingModel& model, std::span<const double> times, std::size_t paths,
                    std::uint64_t seed, double* prices, double* variance,
                    const Execution& execution) {
    const auto legs = legs_of(model, times);
    const Random random(seed);
    for_each_task(groups_of(paths, block_size), execution, [&](std::size_t task) {
        const std::size_t first = task * block_size;
        Walker walker(model, first, std::min(block_size, paths - first));
        std::uint64_t steps = 0;
        std::size_t place = first;
        for (const Leg& leg : legs) {
            for (std::size_t i = 0; i < leg.steps; ++i) {
                poll(execution);
                walker.step(leg, i + 1 == leg.steps, random.split(steps++));
            }
            walker.write(leg, prices + place, variance + place);
            place += paths;
        }
    });
}

}  // namespace hestoncore::detail
