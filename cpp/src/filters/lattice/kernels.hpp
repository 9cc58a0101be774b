// The filter on a lattice of variances, for one model in each lane. It is the marginal filter of
// Klaas, de Freitas and Doucet, "Toward practical N² Monte Carlo", with evenly placed points.
//
// With p[k] the density of step k's variance, g its observations' and f the transition's,
//
//   mass[i]   = p[k](v[i]) width[i] g(v[i])
//   p[k+1](v) = the sum over i of mass[i] f(v | v[i])
//
// on each branch of the step law. Terms that are `depth` below the largest, as logs, are left out.
#pragma once

#include "filters/batch/moment_sums.hpp"
#include "filters/lattice/transitions.hpp"

namespace hestoncore::HESTONCORE_ISA {

template <class Kind>
class LatticeFilter {
   public:
    HESTONCORE_INLINE LatticeFilter(const StepLaw<Kind, Floats>& law, LatticeState& state)
        : nodes_(law, state),
          law_(law),
          state_(state),
          // NOLINTNEXTLINE(*-reinterpret-cast): as for the entries.
          sources_(reinterpret_cast<LatticeSource*>(state.sources)) {
        if (state.laid.end == 0) {
            start(static_cast<float>(state.depths[0]));
        }
    }

    /// Takes a step, and returns log2 of the factor by which it has divided the masses. If
    /// `normalises`, that is their sum.
    HESTONCORE_INLINE Floats update(const detail::Observation& observation, std::size_t k,
                                    bool normalises) {
        const auto depth = static_cast<float>(state_.depths[k]);
        const detail::Range window = state_.window;
        if (window.begin >= window.end) {
            return all<Floats>(std::numeric_limits<float>::quiet_NaN());
        }
        count_ = branch_count * ((window.end - window.begin + 1) / 2);
        excess_ = law_.excess(static_cast<float>(observation.log_return));
        const Floats peak = weigh(observation);
        const Floats scale = normalises ? peak + log2(total(peak)) : peak;
        if constexpr (Kind::jumps) {
            merge_unlikely_jumps(peak);
        }
        bound_transitions(scale, peak - (std::numbers::log2e_v<float> * depth));
        // The rule's error changes sign when the nodes shift by half a gap between two steps. They
        // do so at every other step, so that the errors cancel.
        LatticeEntry& first = nodes_[window.begin ^ (++state_.steps % 2)];
        if (depth > deepest_plain) {
            predict<true>(first);
        } else {
            predict<false>(first);
        }
        return scale;
    }

   private:
    static constexpr std::size_t branch_count = Kind::jumps ? 2 : 1;
    /// Deeper densities would leave the range of `exp2`, and are kept as logs.
    static constexpr float deepest_plain = 40;
    /// A transition is widened to at least this many gaps, so that it cannot slip between nodes.
    static constexpr float narrowest = 0.45F;
    /// So many nodes' jumps are merged, if the likeliest is this far below the likeliest source.
    static constexpr std::size_t merged = 4;
    static constexpr float log2_unlikely = -2;

    struct GammaLaw {
        Floats mean;
        Floats shape;
        Floats log2_height;

        HESTONCORE_INLINE Scaled<Floats> operator()(Floats variance) const {
            const Floats x = variance / mean;
            const Floats fall = log2(x) - (std::numbers::log2e_v<float> * (x - 1));
            return {1 / variance, log2_height + (shape * fall)};
        }
    };

    /// Lays the first variance's law over the nodes.
    void start(float depth) {
        const GammaLaw law{load<Floats>(&state_.first_mean), load<Floats>(&state_.first_shape),
                           load<Floats>(&state_.first_log2_height)};
        const Floats radius = sqrt(depth / law.shape);
        const Floats below = max(1 - radius, Floats{});
        const Floats low = reflect(law.mean * below * below);
        const Floats high = reflect(law.mean * (1 + radius) * (1 + radius));
        nodes_.lay_origin();
        nodes_.cover(low, high);
        Spreader<true> spreader;
        spreader.start_at(nodes_[state_.origin]);
        spreader.add(law, low, high);
        keep(spreader);
    }

    [[nodiscard]] HESTONCORE_INLINE LatticeEntry& node_of(std::size_t source) const {
        return nodes_[state_.window.begin + (2 * (source / branch_count))];
    }

    [[nodiscard]] HESTONCORE_INLINE bool has_variance_jump(std::size_t source) const {
        return source % branch_count == 1 && law_.has_variance_jumps();
    }

    [[nodiscard]] HESTONCORE_INLINE auto branches_of(std::size_t source) const {
        const LatticeEntry& node = node_of(source);
        return law_.given(node.variance, node.noise_factor, excess_, nullptr);
    }

    /// Turns the densities into sources, and returns the largest log2 mass.
    HESTONCORE_INLINE Floats weigh(const detail::Observation& observation) {
        auto peak = all<Floats>(log2_of_nothing);
        for (std::size_t i = 0; i < count_; i += branch_count) {
            LatticeEntry& node = node_of(i);
            const Floats before = take_log2_mass(node);
            const auto branches =
                law_.given(node.variance, node.noise_factor, excess_, &observation.measurements);
            // The weight holds the calm density's 1 / sqrt(v).
            set(sources_[i], before + branches.calm().exponent, branches.calm_next(), peak);
            if constexpr (Kind::jumps) {
                Density<Floats> jump = branches.jump();
                jump.variance /= node.variance;
                set(sources_[i + 1], before + log2(jump), branches.jump_next(), peak);
            }
        }
        return peak;
    }

    HESTONCORE_INLINE Floats take_log2_mass(LatticeEntry& node) const {
        const Floats density = node.density;
        node.density = Floats{};
        if (state_.holds_logs) {
            return density == 0 ? all<Floats>(log2_of_nothing) : density + log2(node.weight);
        }
        return log2(density * node.weight);
    }

    HESTONCORE_INLINE static void set(LatticeSource& source, Floats log2_mass,
                                      const Gaussian<Floats>& next, Floats& peak) {
        source.log2_mass = log2_mass;
        source.mean = next.mean;
        source.spread = next.variance;
        peak = max(log2_mass, peak);
    }

    [[nodiscard]] HESTONCORE_INLINE Floats total(Floats peak) const {
        Floats sum{};
        for (std::size_t i = 0; i < count_; ++i) {
            sum += exp2(sources_[i].log2_mass - peak);
        }
        return sum;
    }

    /// On a calm step the jumps hold little mass, and spread it widely. Those of neighbouring
    /// nodes then leave as one source with the same moments, which spares most of their cost.
    HESTONCORE_INLINE void merge_unlikely_jumps(Floats peak) {
        auto likeliest = all<Floats>(log2_of_nothing);
        for (std::size_t i = 1; i < count_; i += branch_count) {
            likeliest = max(sources_[i].log2_mass, likeliest);
        }
        if (any_less(peak + log2_unlikely, likeliest)) {
            return;
        }
        for (std::size_t i = 1; i + (branch_count * (merged - 1)) < count_;
             i += branch_count * merged) {
            LatticeSource& middle = sources_[i + (branch_count * (merged / 2))];
            MomentSums sums{middle.mean};
            for (std::size_t j = i; j < i + (branch_count * merged); j += branch_count) {
                LatticeSource& source = sources_[j];
                sums.add(exp2(source.log2_mass - likeliest), {source.mean, source.spread});
                source.log2_mass = all<Floats>(log2_of_nothing);
            }
            const Gaussian<Floats> next = sums.signed_moments();
            middle.log2_mass = likeliest + log2(sums.weight);
            middle.mean = next.mean;
            middle.spread = max(next.variance, 1e-12F * next.mean * next.mean);
        }
    }

    /// Finds where each source's density exceeds 2^`log2_least`, and extends the nodes that far.
    HESTONCORE_INLINE void bound_transitions(Floats scale, Floats log2_least) {
        const auto nowhere = all<Floats>(static_cast<float>(detail::huge));
        Floats lowest = nowhere;
        Floats highest{};
        for (std::size_t i = 0; i < count_; ++i) {
            LatticeSource& source = sources_[i];
            const Floats room = std::numbers::ln2_v<float> * (source.log2_mass - log2_least);
            source.high = Floats{};
            if (!any_less(Floats{}, room)) {
                continue;
            }
            const Floats sd = sqrt(widened(node_of(i), source));
            const Floats reach = sqrt(2 * max(room, Floats{})) * sd;
            Floats low = source.mean - reach;
            Floats high = source.mean + reach;
            if (has_variance_jump(i)) {
                const auto branches = branches_of(i);
                const Floats span = branches.jump_next_per_x() *
                                    fallen_by(branches.variance_jump(), max(room, Floats{}));
                low += min(span, Floats{});
                high += max(span, Floats{});
            }
            // Even if the law has overflowed, a node must lie above `low` and its reflection.
            low = room > 0 ? max(min(low, nowhere / 2), -nowhere) : nowhere;
            source = {source.log2_mass - scale, source.mean, 1 / sd, low,
                      room > 0 ? reflect(max(high, -low)) : Floats{}};
            lowest = min(source.low, lowest);
            highest = max(source.high, highest);
        }
        nodes_.cover(lowest, highest);
    }

    /// The transition's variance, or that of `narrowest` gaps where it lands.
    [[nodiscard]] HESTONCORE_INLINE Floats widened(const LatticeEntry& node,
                                                   const LatticeSource& source) const {
        // A gap in variance grows no faster than its power of 3/2, which settles most cases.
        const Floats higher = max(abs(source.mean), node.variance);
        const Floats most = narrowest * node.weight * higher;
        if (!any_less(source.spread * node.variance * node.variance, most * most * higher)) {
            return source.spread;
        }
        const Floats squared_gap = 4 * abs(source.mean) * nodes_.squared_gap(abs(source.mean));
        return max(source.spread, narrowest * narrowest * squared_gap);
    }

    template <bool in_logs>
    HESTONCORE_INLINE void predict(LatticeEntry& first) {
        Spreader<in_logs> spreader;
        for (std::size_t branch = 0; branch < branch_count; ++branch) {
            spreader.start_at(first);
            for (std::size_t i = branch; i < count_; i += branch_count) {
                const LatticeSource& source = sources_[i];
                if (!any_less(Floats{}, source.high)) {
                    continue;
                }
                if (has_variance_jump(i)) {
                    const auto branches = branches_of(i);
                    spreader.add(VarianceJumpTransition(source, branches.jump_next_per_x(),
                                                        branches.variance_jump()),
                                 source);
                } else {
                    spreader.add(Transition(source), source);
                }
            }
        }
        keep(spreader);
    }

    template <bool in_logs>
    HESTONCORE_INLINE void keep(const Spreader<in_logs>& spreader) {
        state_.window = spreader.begin == nullptr ? detail::Range{}
                                                  : nodes_.range_of(*spreader.begin, *spreader.end);
        state_.holds_logs = in_logs;
    }

    Floats excess_{};
    LatticeNodes<Kind> nodes_;
    const StepLaw<Kind, Floats>& law_;
    LatticeState& state_;
    LatticeSource* sources_;
    std::size_t count_ = 0;
};

inline constexpr detail::LatticeKernels lattice_table{.steps = run_batch<LatticeFilter>};

}  // namespace hestoncore::HESTONCORE_ISA
