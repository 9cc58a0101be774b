// Spreading one node's mass over the next step's nodes.
#pragma once

#include "filters/lattice/nodes.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// One branch of a node, once it has seen the step's observations: a mass, and a normal law for the
/// next variance before that is reflected.
struct LatticeSource {
    Floats log2_mass;
    Floats mean;
    /// The law's variance at first, and then one over its root.
    Floats spread;
    /// Its density matters between these. Where it never does, `high` is zero.
    Floats low;
    Floats high;
};

static_assert(2 * sizeof(LatticeSource) == LatticeState::source_vectors * sizeof(Floats));

inline constexpr float normal_height =
    std::numbers::inv_sqrtpi_v<float> / std::numbers::sqrt2_v<float>;

/// A source's mass times its density.
class Transition {
   public:
    HESTONCORE_INLINE explicit Transition(const LatticeSource& source)
        : log2_mass_(source.log2_mass),
          slope_(root_half_log2e * source.spread),
          intercept_(-source.mean * slope_),
          height_(normal_height * source.spread) {}

    HESTONCORE_INLINE Scaled<Floats> operator()(Floats variance) const {
        const Floats distance = (variance * slope_) + intercept_;
        return {height_, log2_mass_ - (distance * distance)};
    }

   private:
    static constexpr float root_half_log2e = 0.8493218F;  // sqrt(log2(e) / 2)

    Floats log2_mass_;
    Floats slope_;
    Floats intercept_;
    Floats height_;
};

/// The same with a variance jump, which adds `per_x` times x to the mean: see variance_jump.hpp.
class VarianceJumpTransition {
   public:
    HESTONCORE_INLINE VarianceJumpTransition(const LatticeSource& source, Floats per_x,
                                             const TruncatedNormal<Floats>& x)
        : mean_(source.mean),
          per_sd_(source.spread),
          shock_per_x_(per_x * per_sd_),
          x_(x),
          per_curve_(1 / given_shock(x, shock_per_x_, Floats{}).curve) {
        const Scaled<Floats> total = integral(x);
        height_ = {per_sd_ / total.mantissa, source.log2_mass - total.exponent};
    }

    HESTONCORE_INLINE Scaled<Floats> operator()(Floats variance) const {
        const Floats shock = (variance - mean_) * per_sd_;
        const TruncatedNormal<Floats> given = given_shock(x_, shock_per_x_, shock);
        // The integral's exponent nearly cancels the shock's, so their sum is written out.
        const Floats pull = x_.curve * shock;
        const Floats peaked = ((x_.rate * (x_.rate - (2 * shock_per_x_ * shock))) - (pull * pull)) *
                              (half_log2e<float> * per_curve_ * per_curve_);
        if (!any_less(-whole * given.curve, given.rate)) {
            return {height_.mantissa * per_curve_, height_.exponent + peaked};
        }
        return {height_.mantissa * normal_height * integral(given).mantissa,
                height_.exponent + (given.rate < 0 ? peaked : -half_log2e<float> * shock * shock)};
    }

   private:
    /// With its mode so many standard deviations above zero, a law loses nothing to the cut.
    static constexpr float whole = 4;

    Floats mean_;
    Floats per_sd_;
    Floats shock_per_x_;
    TruncatedNormal<Floats> x_;
    Floats per_curve_;
    Scaled<Floats> height_{};
};

template <class Density>
struct Mirrored {
    const Density& density;

    HESTONCORE_INLINE Scaled<Floats> operator()(Floats variance) const {
        return density(-variance);
    }
};

/// Adds densities to every second entry of a table that covers them. If `in_logs`, an entry holds
/// log2 of its sum, or zero for nothing.
template <bool in_logs>
class Spreader {
   public:
    /// The entries that it has reached, up to `end`. There are none if `begin` is null.
    LatticeEntry* begin = nullptr;
    LatticeEntry* end = nullptr;

    /// Chooses the even entries or the odd ones, and where to look first.
    HESTONCORE_INLINE void start_at(LatticeEntry& entry) { cursor_ = &entry; }

    /// Adds a source's density, and what is reflected of it.
    template <class Density>
    HESTONCORE_INLINE void add(const Density& density, const LatticeSource& source) {
        add(density, source.low, source.high);
        if (any_less(source.low, Floats{})) {
            add(Mirrored<Density>{density}, source.low, -source.low);
        }
    }

    /// Adds a function at the nodes that lie between two bounds in any lane.
    template <class Density>
    HESTONCORE_INLINE void add(const Density& density, Floats low, Floats high) {
        low = max(low, reflect(Floats{}));
        // A source mostly begins one node above the last.
        LatticeEntry* node = cursor_ + 2;
        while (any_less(low, node[-2].variance)) {
            node -= 2;
        }
        while (!any_less(low, node->variance)) {
            node += 2;
        }
        cursor_ = node;
        begin = begin == nullptr || node < begin ? node : begin;
        for (bool goes_on = true; goes_on; goes_on = any_less(node->variance, high)) {
            add_to(node[0], density(node[0].variance));
            add_to(node[2], density(node[2].variance));
            node += 4;
        }
        end = end == nullptr || node - 1 > end ? node - 1 : end;
    }

   private:
    HESTONCORE_INLINE static void add_to(LatticeEntry& node, const Scaled<Floats>& density) {
        if constexpr (in_logs) {
            const Floats term = max(log2(density), all<Floats>(log2_of_nothing));
            node.density = node.density == 0 ? term : log2_sum(node.density, term);
        } else {
            node.density += density.mantissa * exp2(density.exponent);
        }
    }

    LatticeEntry* cursor_ = nullptr;
};

}  // namespace hestoncore::HESTONCORE_ISA
