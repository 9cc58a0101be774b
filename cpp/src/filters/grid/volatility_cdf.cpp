#include "filters/grid/volatility_cdf.hpp"

#include <algorithm>
#include <cmath>

namespace hestoncore::detail {

void VolatilityCdf::cover(double low, double high, double least_spacing) {
    // The floor keeps the edges' numbers exact. Rounding outward can take one edge at each end.
    const double needed = std::max((high - low) / (edges - 3), 0x1p-40 * high);
    spacing_ = std::max(std::ldexp(2.0, std::ilogb(needed)), least_spacing);
    first_ = static_cast<std::int64_t>(low / spacing_);
    last_ = static_cast<std::int64_t>(std::ceil(high / spacing_)) - first_;
}

VolatilityCdf::VolatilityCdf(const SmoothedStep& step) {
    const Range range = step.occupied(1e-6);
    const double root = std::sqrt(step.scale());
    cover(root * step.volatility_at(static_cast<double>(range.begin) - 0.5),
          root * step.volatility_at(static_cast<double>(range.end) - 0.5), 0);
    // Each node's mass lies evenly over its cell.
    const auto place_of = step.places();
    std::size_t cell = 0;
    double below = 0;
    for (std::int64_t i = 1; i < last_; ++i) {
        const double cells = place_of(edge(i) / root) + 0.5;
        while (cell + 1 < step.mass.size() && static_cast<double>(cell + 1) <= cells) {
            below += step.mass[cell++];
        }
        const double part = std::clamp(cells - static_cast<double>(cell), 0.0, 1.0);
        cdf_[i] = static_cast<float>(std::min(below + (part * step.mass[cell]), 1.0));
    }
    cdf_[last_] = 1;
}

float VolatilityCdf::at(std::int64_t multiple) const {
    return cdf_[std::clamp<std::int64_t>(multiple - first_, 0, last_)];
}

void VolatilityCdf::add(const VolatilityCdf& other) {
    if (spacing_ == 0) {
        *this = other;
        return;
    }
    VolatilityCdf sum;
    sum.cover(std::min(edge(0), other.edge(0)), std::max(edge(last_), other.edge(other.last_)),
              std::max(spacing_, other.spacing_));
    for (const VolatilityCdf* term : {static_cast<const VolatilityCdf*>(this), &other}) {
        // An edge far beyond a term's own is as good as any other there.
        const double ratio = std::min(sum.spacing_ / term->spacing_, 0x1p50);
        for (std::int64_t i = 0; i <= sum.last_; ++i) {
            const double multiple = std::min(static_cast<double>(sum.first_ + i) * ratio, 0x1p50);
            sum.cdf_[i] += term->at(static_cast<std::int64_t>(multiple));
        }
    }
    *this = sum;
}

double VolatilityCdf::quantile(double level) const {
    const double mass = level * cdf_[last_];
    const std::int64_t above = std::lower_bound(&cdf_[1], &cdf_[last_], mass) - cdf_.data();
    const double rise = cdf_[above] - cdf_[above - 1];
    const double part = rise > 0 ? std::clamp((mass - cdf_[above - 1]) / rise, 0.0, 1.0) : 0.5;
    return edge(above - 1) + (part * spacing_);
}

}  // namespace hestoncore::detail
