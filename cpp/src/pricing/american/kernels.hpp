// What early exercise adds to a put under Black and Scholes, with an option in each lane.
//
// The method is that of Andersen, Lake and Offengenden, "High-performance American option pricing".
// With a life t left, the put is exercised below B(t) = X exp(-h(t)), where X = min(1, rate /
// yield). h² is a polynomial in the root of t, and the boundary is a fixed point of B = N / D.
// There N and D are integrals over the boundary. Their system A converges fast, but diverges if the
// drift is large beside the variance, and their system B is slow but sure. So B is added to A with
// the weight 2 |rate - yield| / volatility², which keeps the speed of the one and the stability of
// the other.
#pragma once

#include "base/simd/precise.hpp"
#include "pricing/black.hpp"
#include "pricing/table.hpp"

namespace hestoncore::HESTONCORE_ISA::pricing {

using detail::BoundaryRule;

/// A time ahead: its width, the drift of d in it, and the weights of the strike and of the asset.
struct Horizon {
    Doubles width;
    Doubles per_width;
    Doubles drift;
    Doubles on_strike;
    Doubles on_asset;
};

/// N and n, at d and at d less the width, from one division.
struct NormalPair {
    Doubles asset_cdf;
    Doubles strike_cdf;
    Doubles asset_density;
    Doubles strike_density;

    HESTONCORE_INLINE NormalPair(Doubles d, Doubles less) {
        constexpr double peak = std::numbers::inv_sqrtpi / std::numbers::sqrt2;
        const ScaledTail first(min(abs(d), all<Doubles>(farthest_tail)));
        const ScaledTail second(min(abs(less), all<Doubles>(farthest_tail)));
        const Doubles shared = 1 / (first.below * second.below);
        const Doubles asset_tail = bell(d) * shared * first.above * second.below;
        const Doubles strike_tail = bell(less) * shared * second.above * first.below;
        asset_cdf = d > 0 ? 1 - asset_tail : asset_tail;
        strike_cdf = less > 0 ? 1 - strike_tail : strike_tail;
        asset_density = peak * bell(d);
        strike_density = peak * bell(less);
    }
};

// NOLINTBEGIN(*-avoid-c-arrays): std::array's members lack this instruction set.
class PutBoundary {
   public:
    HESTONCORE_INLINE PutBoundary(const BoundaryRule& rule, std::span<const detail::UnitPut> puts)
        : rule_(rule) {
        for (std::size_t lane = 0; lane < double_lanes; ++lane) {
            const detail::UnitPut& put = puts[std::min(lane, puts.size() - 1)];
            spot_[lane] = put.spot;
            width_[lane] = put.volatility * std::sqrt(put.years);
            rate_[lane] = put.rate * put.years;
            yield_[lane] = put.yield * put.years;
        }
        limit_ = yield_ > rate_ ? rate_ / yield_ : 1;
        log_limit_ = precise::log(limit_);
        blend_ = 2 * abs(rate_ - yield_) / (width_ * width_);
    }

    /// Starts from the boundary of Bjerksund and Stensland, which tends to the perpetual put's.
    HESTONCORE_INLINE void solve() {
        constexpr int sweeps = 5;
        const Doubles a = ((rate_ - yield_) / (width_ * width_)) - 0.5;
        const Doubles b = 2 * rate_ / (width_ * width_);
        const Doubles sum = abs(a) + sqrt((a * a) + b);
        const Doubles power = a > 0 ? sum : b / sum;
        const Doubles lowest = min(power / ((power + 1) * limit_), all<Doubles>(1 - 1e-12));
        deepest_ = -precise::log(lowest);
        for (std::size_t i = 0; i < nodes; ++i) {
            const Doubles kept = precise::exp(-2 * rule_.root_life[i] * width_ / (1 - lowest));
            depth_[i] = -precise::log(lowest + ((1 - lowest) * kept));
            for (std::size_t j = 0; j <= points; ++j) {
                horizons_[i][j] = j < points ? over(rule_.inner[i][j]) : at(rule_.root_life[i]);
            }
        }
        for (int sweep = 0; sweep < sweeps; ++sweep) {
            square();
            for (std::size_t i = 0; i < nodes; ++i) {
                improve(i);
            }
        }
        square();
    }

    [[nodiscard]] HESTONCORE_INLINE Doubles premium() const {
        const Doubles above = precise::log(spot_) - log_limit_;
        Doubles total{};
        for (const BoundaryRule::Point& point : rule_.outer) {
            const Horizon h = over(point);
            const Doubles d = ((above + depth(point)) * h.per_width) + h.drift;
            const NormalPair below(-d, h.width - d);
            total += (h.on_strike * below.strike_cdf) - (h.on_asset * spot_ * below.asset_cdf);
        }
        constexpr double infinity = std::numeric_limits<double>::infinity();
        return above + depth_[nodes - 1] <= 0 ? all<Doubles>(infinity) : max(total, Doubles{});
    }

   private:
    static constexpr std::size_t nodes = BoundaryRule::nodes;
    static constexpr std::size_t points = BoundaryRule::inner_points;

    [[nodiscard]] HESTONCORE_INLINE Horizon at(double root_time) const {
        const Doubles width = root_time * width_;
        const Doubles per_width = 1 / width;
        const double time = root_time * root_time;
        return {width, per_width, (time * (rate_ - yield_) * per_width) + (width / 2),
                exp2(-std::numbers::log2e * time * rate_),
                exp2(-std::numbers::log2e * time * yield_)};
    }

    [[nodiscard]] HESTONCORE_INLINE Horizon over(const BoundaryRule::Point& point) const {
        Horizon h = at(point.root_time);
        h.on_strike *= point.weight * rate_;
        h.on_asset *= point.weight * yield_;
        return h;
    }

    HESTONCORE_INLINE void square() {
        for (std::size_t i = 0; i < nodes; ++i) {
            squares_[i] = depth_[i] * depth_[i];
        }
    }

    [[nodiscard]] HESTONCORE_INLINE Doubles depth(const BoundaryRule::Point& point) const {
        Doubles total{};
#pragma GCC unroll 8
        for (std::size_t i = 0; i < nodes; ++i) {
            total += point.from_nodes[i] * squares_[i];
        }
        return sqrt(max(total, Doubles{}));
    }

    /// The last horizon is the expiry, where the strike takes the boundary's place.
    HESTONCORE_INLINE void improve(std::size_t i) {
        Doubles scores[points + 1];
        for (std::size_t j = 0; j <= points; ++j) {
            const Doubles later = j < points ? depth(rule_.inner[i][j]) : log_limit_;
            scores[j] = ((later - depth_[i]) * horizons_[i][j].per_width) + horizons_[i][j].drift;
        }
        Doubles above{};
        Doubles below{};
        for (std::size_t j = 0; j <= points; ++j) {
            const Horizon& h = horizons_[i][j];
            const NormalPair n(scores[j], scores[j] - h.width);
            above += h.on_strike * ((n.strike_density * h.per_width) + (blend_ * n.strike_cdf));
            below += h.on_asset * ((n.asset_density * h.per_width) + ((1 + blend_) * n.asset_cdf));
        }
        const Doubles fall = max(limit_ * below / above, all<Doubles>(1));
        depth_[i] = min(std::numbers::ln2 * log2(fall), deepest_);
    }

    const BoundaryRule& rule_;
    /// The rate and the yield are for the whole life.
    Doubles spot_{}, width_{}, rate_{}, yield_{};
    Doubles limit_{}, log_limit_{}, blend_{}, deepest_{};
    Doubles depth_[nodes]{};
    Doubles squares_[nodes]{};
    Horizon horizons_[nodes][points + 1];
};
// NOLINTEND(*-avoid-c-arrays)

inline void put_premiums(const BoundaryRule& rule, std::span<const detail::UnitPut> puts,
                         double* premiums) {
    for (std::size_t first = 0; first < puts.size(); first += double_lanes) {
        PutBoundary boundary(rule, puts.subspan(first));
        boundary.solve();
        store_first(premiums + first, boundary.premium(), puts.size() - first);
    }
}

inline void step_back(const detail::TreeStep& step, const double* level, const double* later,
                      double* now, std::size_t stride, detail::Range nodes) {
    const auto [side, middle, slope, intercept] = step;
    for (std::size_t j = nodes.begin; j < nodes.end; j += double_lanes) {
        const double* values = later + j;
        const Doubles european = (side * (load<Doubles>(values - 1) + load<Doubles>(values + 1))) +
                                 (middle * load<Doubles>(values));
        values += stride;
        const Doubles premium = (side * (load<Doubles>(values - 1) + load<Doubles>(values + 1))) +
                                (middle * load<Doubles>(values));
        const Doubles exercised = (slope * load<Doubles>(level + j)) + intercept;
        store(now + j, european);
        store(now + stride + j, max(premium, exercised - european));
    }
}

}  // namespace hestoncore::HESTONCORE_ISA::pricing
