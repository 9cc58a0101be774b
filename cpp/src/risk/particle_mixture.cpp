#include "risk/particle_mixture.hpp"

#include <algorithm>
#include <bit>

#include "model/return_law.hpp"

namespace hestoncore::detail {
namespace {

/// Eight bins to each doubling of the variance. A bin stands at its particles' mean, so that
/// binning moves a 99.9% quantile by less than one part in a thousand.
std::size_t bin_of(float variance) { return std::bit_cast<std::uint32_t>(variance) >> 20U; }

}  // namespace

ParticleMixture::ParticleMixture(std::span<const ParticleFilter> filters, double dt,
                                 const Known& known)
    : ReturnMixture(dt), particles_(filters[0].variances().size()) {
    std::vector<Bin> sums;
    models_.reserve(filters.size());
    for (std::size_t model = 0; model < filters.size(); ++model) {
        models_.emplace_back(filters[model].model()).set_step(known);
        const auto variances = filters[model].variances();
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
