#include "filters/particle/first_particles.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/distributions.hpp"

namespace hestoncore::detail {
namespace {
constexpr std::size_t intervals = 256;
}

FirstParticles::FirstParticles(const FirstVariance& law, std::size_t count, double shift,
                               double centre)
    : law_(law), count_(static_cast<double>(count)), shift_(shift), centre_(centre) {
    if (!law.known() && count > intervals) {
        lowest_ = normal_score(0);
        spacing_ = (normal_score(count - 1) - lowest_) / intervals;
        for (std::size_t i = 0; i <= intervals; ++i) {
            const double z = lowest_ + (static_cast<double>(i) * spacing_);
            knots_.push_back(std::log(law_.at_normal_score(z)));
        }
    }
}

double FirstParticles::normal_score(std::size_t j) const {
    return centre_ +
           normal_quantile(std::min((static_cast<double>(j) + shift_) / count_, 1 - 1e-16));
}

FirstParticles::Particle FirstParticles::operator[](std::size_t j) const {
    if (const auto& known = law_.known()) {
        return {static_cast<float>(*known), 0};
    }
    const double z = normal_score(j);
    const auto carried = static_cast<float>(std::numbers::log2e * centre_ * ((centre_ / 2) - z));
    if (knots_.empty()) {
        return {static_cast<float>(law_.at_normal_score(z)), carried};
    }
    const double position = (z - lowest_) / spacing_;
    const std::size_t i = std::min(static_cast<std::size_t>(position), intervals - 1);
    const double log = std::lerp(knots_[i], knots_[i + 1], position - static_cast<double>(i));
    return {static_cast<float>(std::exp(log)), carried};
}

}  // namespace hestoncore::detail
