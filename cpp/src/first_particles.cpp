#include "first_particles.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "distributions.hpp"

namespace hestoncore::detail {
namespace {
constexpr std::size_t intervals = 256;
}

FirstParticles::FirstParticles(const ScaledModel& model, const Guide* guide, std::size_t count,
                               double shift)
    : start_(model.start()),
      level_(model.level()),
      shape_(model.shape()),
      count_(static_cast<double>(count)),
      shift_(shift) {
    if (guide != nullptr) {
        tilt_ = gamma_to_score(shape_, guide->first_variance / (model.theta() * level_));
    }
    if (!start_ && count > intervals) {
        lowest_ = score(0);
        spacing_ = (score(count - 1) - lowest_) / intervals;
        for (std::size_t i = 0; i <= intervals; ++i) {
            const double z = lowest_ + (static_cast<double>(i) * spacing_);
            knots_.push_back(std::log(reflected(level_ * gamma_from_score(shape_, z))));
        }
    }
}

double FirstParticles::score(std::size_t j) const {
    return tilt_ + normal_quantile(std::min((static_cast<double>(j) + shift_) / count_, 1 - 1e-16));
}

FirstParticles::Particle FirstParticles::operator[](std::size_t j) const {
    if (start_) {
        return {static_cast<float>(*start_), 0};
    }
    const double z = score(j);
    const auto carried = static_cast<float>(std::numbers::log2e * tilt_ * ((tilt_ / 2) - z));
    if (knots_.empty()) {
        return {static_cast<float>(reflected(level_ * gamma_from_score(shape_, z))), carried};
    }
    const double position = (z - lowest_) / spacing_;
    const std::size_t i = std::min(static_cast<std::size_t>(position), intervals - 1);
    const double log = std::lerp(knots_[i], knots_[i + 1], position - static_cast<double>(i));
    return {static_cast<float>(std::exp(log)), carried};
}

}  // namespace hestoncore::detail
