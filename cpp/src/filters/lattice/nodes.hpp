// Where a lattice's nodes lie. Each lane has its own, which move smoothly with its parameters.
//
// The nodes are the volatilities s(0), s(1), ... of the curve ds/dt = gap(s), so a sum over them is
// the trapezoid rule in t. On a normal law whose standard deviation is x gaps, that rule errs by
// 2 exp(-2 pi² x²), which is why so few nodes do.
#pragma once

#include "filters/batch/batch_law.hpp"
#include "filters/lattice/table.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::LatticeState;
using detail::log2_of_nothing;

/// A node, and the next variance's density there.
struct LatticeEntry {
    Floats variance;
    /// Its cell's width in variance, over its volatility.
    Floats weight;
    Floats noise_factor;
    Floats density;
};

static_assert(sizeof(LatticeEntry) == LatticeState::entry_vectors * sizeof(Floats));

/// The table of nodes, which is laid outward from its origin as far as it is needed.
template <class Kind>
class LatticeNodes {
   public:
    /// At a resolution of one, a gap is the least of: so many standard deviations of a transition;
    /// and this share of the volatility, which resolves the return's density near zero.
    static constexpr float gap_in_sds = 1.4F;
    static constexpr float gap_in_volatility = 0.55F;
    /// It is at least this share, which bounds the cost of a variance that hardly moves.
    static constexpr float least_gap = 2e-3F;

    HESTONCORE_INLINE LatticeNodes(const StepLaw<Kind, Floats>& law, LatticeState& state)
        : anchor_(load<Floats>(&state.anchor)),
          calmest_(load<Floats>(&state.calmest) / state.resolution),
          law_(law),
          state_(state),
          // NOLINTNEXTLINE(*-reinterpret-cast): the driver cannot name this instruction set's type.
          entries_(reinterpret_cast<LatticeEntry*>(state.entries)),
          return_scale_(1 / (state.resolution * state.resolution)),
          noise_scale_(std::max(return_scale_, 1 / state.resolution)) {}

    HESTONCORE_INLINE LatticeEntry& operator[](std::size_t entry) const { return entries_[entry]; }

    /// The square of the gap in volatility, at a variance.
    [[nodiscard]] HESTONCORE_INLINE Floats squared_gap(Floats variance) const {
        const Coefficients<Floats>& c = law_.coefficients();
        // A variance far below the pull, kappa dt, is reached from above it, so the gap follows the
        // noise at no less than half the pull.
        const Floats factor =
            law_.noise_factor(sqrt((variance * variance) + (0.25F * c.pull * c.pull)));
        const Floats by_noise = ((gap_in_sds * gap_in_sds / 4 * c.own_variance * factor * factor) +
                                 (least_gap * least_gap * (variance + (anchor_ * anchor_)))) *
                                noise_scale_;
        const Floats by_return = gap_in_volatility * gap_in_volatility *
                                 (variance + (calmest_ * calmest_)) * return_scale_;
        return by_return / (1 + max(by_return / by_noise, Floats{}));
    }

    void lay_origin() {
        state_.laid = {state_.origin, state_.origin + 1};
        state_.lowest = state_.highest = state_.anchor;
        set(state_.origin, anchor_);
        while (state_.laid.end <= state_.origin + margin) {
            lay_below();
            lay_above();
        }
    }

    /// Lays the table from below `low` to above `high` in every lane, with a margin.
    HESTONCORE_INLINE void cover(Floats low, Floats high) {
        low = max(low, reflect(Floats{}));
        while (any_less(low, entries_[state_.laid.begin + margin].variance)) {
            lay_below();
        }
        while (any_less(entries_[state_.laid.end - 1 - margin].variance, high)) {
            lay_above();
        }
    }

    /// The places of the entries from `begin` up to `end`, without the upper wall.
    [[nodiscard]] HESTONCORE_INLINE detail::Range range_of(const LatticeEntry& begin,
                                                           const LatticeEntry& end) const {
        return {static_cast<std::size_t>(&begin - entries_),
                std::min(static_cast<std::size_t>(&end - entries_), upper_wall())};
    }

   private:
    /// A search along the nodes looks this many entries beyond what it needs.
    static constexpr std::size_t margin = 6;
    static constexpr float highest = 1e6F;
    /// The least volatility of a node, in gaps.
    static constexpr float nearest_to_zero = 0.05F;

    // Once the table is full, its ends hold sentinel entries without weight, which stop a search.

    [[nodiscard]] std::size_t upper_wall() const { return state_.capacity - 1 - margin; }

    [[gnu::noinline]] void lay_below() {
        const std::size_t entry = --state_.laid.begin;
        set(entry, entry > margin ? advance(state_.lowest, -0.5F) : -anchor_);
    }

    [[gnu::noinline]] void lay_above() {
        const std::size_t entry = state_.laid.end++;
        set(entry, advance(state_.highest, 0.5F));
        if (entry >= upper_wall()) {
            entries_[entry].variance = all<Floats>(static_cast<float>(2 * detail::huge));
        }
    }

    [[nodiscard]] [[gnu::noinline]] Floats gap(Floats volatility) const {
        return sqrt(squared_gap(volatility * volatility));
    }

    /// Takes a Runge-Kutta step along the curve. It stops well past zero, and short of overflow.
    HESTONCORE_INLINE Floats advance(detail::PerLane<float>& end, float step) const {
        const auto from = load<Floats>(&end);
        const Floats a = step * gap(from);
        const Floats b = step * gap(from + (a / 2));
        const Floats c = step * gap(from + (b / 2));
        const Floats d = step * gap(from + c);
        const Floats to =
            min(max(from + ((a + (2 * (b + c)) + d) / 6), -anchor_), all<Floats>(highest));
        store(&end, to);
        return to;
    }

    /// A cell keeps only its share above zero, and an entry with none has a variance of zero.
    HESTONCORE_INLINE void set(std::size_t entry, Floats volatility) const {
        const Floats own = gap(volatility);
        const Floats share = clamp((volatility / own) + 0.5F, 0, 1);
        // A node that falls on zero itself would meet a density that has no bound.
        const Floats kept = max(abs(volatility), nearest_to_zero * own);
        const Floats variance = reflect(share > 0 ? kept * kept : Floats{});
        entries_[entry] = {variance, 2 * own * share, law_.noise_factor(variance), Floats{}};
    }

    Floats anchor_;
    Floats calmest_;
    const StepLaw<Kind, Floats>& law_;
    LatticeState& state_;
    LatticeEntry* entries_;
    /// What the resolution does to the squares of the two gaps. The noise's error falls so fast
    /// that its gap need shrink only as the root.
    float return_scale_;
    float noise_scale_;
};

}  // namespace hestoncore::HESTONCORE_ISA
