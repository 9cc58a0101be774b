#include "risk/particle_mixture.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "model/return_law.hpp"

namespace hestoncore::detail {
namespace {

/// Two bins to each doubling of the variance. Each stands at the two points that keep its
/// particles' first three moments, which moves a 99.9% quantile by less than one part in a
/// thousand.
constexpr unsigned bin_shift = 22;
/// A bin whose squared spread is less than this share of its mean's square is one point.
constexpr double least_spread = 1e-8;

std::uint32_t bin_of(float variance) { return std::bit_cast<std::uint32_t>(variance) >> bin_shift; }

/// Sums of the first powers of some variances' distances from `origin`.
struct PowerSums {
    double origin = 0;
    double count = 0;
    double first = 0;
    double second = 0;
    double third = 0;

    void add(double variance) {
        origin = count == 0 ? variance : origin;
        const double x = variance - origin;
        count += 1;
        first += x;
        second += x * x;
        third += x * x * x;
    }

    /// Calls `take(count, variance)` for each point of Gauss's rule.
    void points(const auto& take) const {
        const double shift = first / count;
        const double mean = origin + shift;
        const double spread = (second / count) - (shift * shift);
        if (spread <= least_spread * mean * mean) {
            take(count, mean);
            return;
        }
        const double skew =
            ((third / count) - (shift * ((3 * spread) + (shift * shift)))) / (2 * spread);
        const double reach = std::sqrt(spread + (skew * skew));
        take(count * (1 + (skew / reach)) / 2, mean + skew - reach);
        take(count * (1 - (skew / reach)) / 2, mean + skew + reach);
    }
};

}  // namespace

ParticleMixture::ParticleMixture(std::span<const ParticleFilter> filters, double dt,
                                 const Known& known)
    : ReturnMixture(dt), particles_(filters[0].variances().size()) {
    std::vector<PowerSums> sums;
    models_.reserve(filters.size());
    for (std::size_t model = 0; model < filters.size(); ++model) {
        models_.emplace_back(filters[model].model()).set_step(known);
        const auto variances = filters[model].variances();
        const auto [low, high] = std::ranges::minmax(variances);
        sums.assign(bin_of(high) - bin_of(low) + 1, {});
        for (const float variance : variances) {
            sums[bin_of(variance) - bin_of(low)].add(variance);
        }
        for (const PowerSums& sum : sums) {
            if (sum.count > 0) {
                sum.points([&](double count, double variance) {
                    bins_.push_back({model, count / static_cast<double>(particles_), variance});
                });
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

double ParticleMixture::log_density_at(double log_return) const {
    ScaledSum total;
    for (const Bin& bin : bins_) {
        total.add(bin.share / static_cast<double>(models_.size()),
                  return_log_density(models_[bin.model], bin.variance, log_return));
    }
    return total.log();
}

double ParticleMixture::volatility() const {
    double total = 0;
    for (const Bin& bin : bins_) {
        total += bin.share * models_[bin.model].step_theta() * bin.variance;
    }
    return std::sqrt(total / static_cast<double>(models_.size()));
}

ReturnMixture::Tail ParticleMixture::tail_at(double log_return, double sign) const {
    Tail tail{Average(models_.size(), particles_), Average(models_.size(), particles_)};
    for (const auto& [model, share, variance] : bins_) {
        tail.beyond.add(model, share, return_tail(models_[model], variance, log_return, sign));
        tail.excess.add(model, share,
                        return_tail_excess(models_[model], variance, log_return, sign));
    }
    return tail;
}

}  // namespace hestoncore::detail
