// An assumed-density filter in continuous time, for one model in each lane.
//
// It keeps the factors' means and covariances, whose step is exact. A return is weighed by
// quadrature over the integrated variance h. Leverage makes it normal around a line in h, with a
// residual e, and the factors' ends are then regressed on h and e.
#pragma once

#include "filters/assumed_density/assumed_law.hpp"
#include "filters/assumed_density/table.hpp"
#include "model/scale_law.hpp"

namespace hestoncore::HESTONCORE_ISA {

using BatchFactor = detail::MomentModel<detail::PerLane<float>>::Factor;

HESTONCORE_INLINE Floats load_lanes(const detail::PerLane<float>& values) {
    return load<Floats>(&values);
}

/// The law of h and e given a return.
template <bool jumps>
class IntegralStep {
   public:
    /// Of h less its prior mean, and of e.
    struct Posterior {
        Gaussian<Floats> change;
        Gaussian<Floats> residual;
        Floats covariance;
    };

    /// The return's mean rises by `slope` times h, and e has the variance `kept` times h.
    HESTONCORE_INLINE IntegralStep(const detail::BatchDiffusions& models, Floats excess,
                                   const Gaussian<Floats>& prior, Floats slope, Floats kept)
        : prior_mean_(prior.mean),
          slope_(slope + load_lanes(models.model.beta)),
          kept_(kept),
          offset_(excess + (slope * prior.mean)),
          log2_jump_odds_(load_lanes(models.model.log2_jump_odds)),
          jump_{load_lanes(models.model.jump_mean), load_lanes(models.model.jump_variance)} {
        follow_mass<Rule>(AssumedLaw(prior), *this);
    }

    HESTONCORE_INLINE Ints weigh(const AssumedLaw& assumed, Floats shift) {
        at_.peak = all<Floats>(detail::log2_of_nothing);
        for (std::size_t i = 0; i < nodes; ++i) {
            const auto [h, prior] = node_of<Rule>(assumed, i, shift);
            at_.variance[i] = h;
            at_.calm[i] = prior + density_at<Floats>({Floats{}, kept_ * h}, rest(i)).exponent;
            at_.peak = max(at_.calm[i], at_.peak);
            if constexpr (jumps) {
                at_.jump[i] = prior + log2_jump_odds_ + density_at(with_jump(i), rest(i)).exponent;
                at_.peak = max(at_.jump[i], at_.peak);
            }
        }
        return at_.exponentiate(kept_, jump_.variance);
    }

    [[nodiscard]] HESTONCORE_INLINE Floats log2_density() const {
        return at_.peak + log2(at_.total);
    }

    [[nodiscard]] HESTONCORE_INLINE Posterior posterior() const {
        Posterior sums{};
        const Floats per_total = 1 / at_.total;
        for (std::size_t i = 0; i < nodes; ++i) {
            add(sums, per_total * at_.calm[i], i, {rest(i), Floats{}});
            if constexpr (jumps) {
                const Floats share = kept_ * at_.variance[i] / with_jump(i).variance;
                add(sums, per_total * at_.jump[i], i,
                    {share * (rest(i) - jump_.mean), share * jump_.variance});
            }
        }
        sums.change.variance -= sums.change.mean * sums.change.mean;
        sums.residual.variance -= sums.residual.mean * sums.residual.mean;
        sums.covariance -= sums.change.mean * sums.residual.mean;
        return sums;
    }

   private:
    using Rule = SevenNodes;
    static constexpr std::size_t nodes = Rule::points.size();

    /// e, plus any jumps.
    [[nodiscard]] HESTONCORE_INLINE Floats rest(std::size_t i) const {
        return offset_ - (slope_ * at_.variance[i]);
    }
    [[nodiscard]] HESTONCORE_INLINE Gaussian<Floats> with_jump(std::size_t i) const {
        return {jump_.mean, (kept_ * at_.variance[i]) + jump_.variance};
    }

    HESTONCORE_INLINE void add(Posterior& sums, Floats weight, std::size_t i,
                               const Gaussian<Floats>& e) const {
        const Floats change = at_.variance[i] - prior_mean_;
        sums.change.mean += weight * change;
        sums.change.variance += weight * change * change;
        sums.residual.mean += weight * e.mean;
        sums.residual.variance += weight * (e.variance + (e.mean * e.mean));
        sums.covariance += weight * change * e.mean;
    }

    Floats prior_mean_;
    Floats slope_;
    Floats kept_;
    Floats offset_;
    Floats log2_jump_odds_;
    Gaussian<Floats> jump_;
    WeighedNodes<Rule, jumps> at_;
};

/// The joint moments of h and the factors' ends, which replace the state, before the return.
struct FactorsAhead {
    Gaussian<Floats> integral{};
    /// Each end's covariance with h.
    Floats shared[detail::max_factors];  // NOLINT(*-avoid-c-arrays)

    HESTONCORE_INLINE FactorsAhead(const detail::BatchDiffusions& models,
                                   detail::FactorMoments& state) {
        for (std::size_t i = 0; i < models.factors; ++i) {
            const BatchFactor& own = models.model.factors[i];
            const Floats deviation = load_lanes(state.mean[i]) - load_lanes(own.theta);
            const Floats level = load_lanes(own.theta) + (load_lanes(own.average) * deviation);
            Floats with_integral{};
            for (std::size_t j = 0; j < models.factors; ++j) {
                const BatchFactor& other = models.model.factors[j];
                const Floats before = load_lanes(state.covariance[i][j]);
                with_integral += before * load_lanes(other.average);
                store(&state.covariance[i][j],
                      (before * load_lanes(own.kept) * load_lanes(other.kept)) +
                          (i == j ? level * load_lanes(own.of_end) : Floats{}));
            }
            integral.mean += level;
            integral.variance +=
                (load_lanes(own.average) * with_integral) + (level * load_lanes(own.of_average));
            shared[i] = (load_lanes(own.kept) * with_integral) + (level * load_lanes(own.shared));
            store(&state.mean[i], load_lanes(own.theta) + (load_lanes(own.kept) * deviation));
        }
        integral.variance = max(integral.variance, 1e-12F * integral.mean * integral.mean);
    }
};

template <bool jumps>
Floats step_factors(const detail::BatchDiffusions& models, detail::FactorMoments& state,
                    double log_return, Floats per_root_scale) {
    const auto& model = models.model;
    const FactorsAhead ahead(models, state);
    const auto [mean, variance] = ahead.integral;
    const Floats precision = 1 / variance;
    const Floats slope = load_lanes(model.average_leverage) * mean * precision;
    const Floats kept = max(1 - (slope * load_lanes(model.average_leverage)), all<Floats>(0.01F));
    const Floats excess = (static_cast<float>(log_return) - load_lanes(model.drift)) *
                          load_lanes(model.per_unit) * per_root_scale;
    const IntegralStep<jumps> step(models, excess, ahead.integral, slope, kept);
    const auto [change, residual, covariance] = step.posterior();

    const Floats with_residual =
        (load_lanes(model.end_leverage) * mean) - (slope * ahead.shared[0]);
    const Floats response = with_residual / (kept * mean);
    for (std::size_t i = 0; i < models.factors; ++i) {
        const Floats gain = ahead.shared[i] * precision;
        const Floats before = load_lanes(state.mean[i]);
        const Floats after = before + (gain * change.mean) + (response * residual.mean);
        store(&state.mean[i], clamp(max(after, 0.05F * before), 1e-8F, 1e8F));
        for (std::size_t j = 0; j < models.factors; ++j) {
            const Floats other = ahead.shared[j] * precision;
            Floats rest = load_lanes(state.covariance[i][j]) - (other * ahead.shared[i]);
            if (models.factors == 1) {
                // What is left is then the step's own noise, which grows with h.
                rest =
                    max(rest - (response * with_residual), Floats{}) * (1 + (change.mean / mean));
                rest += response * ((2 * gain * covariance) + (response * residual.variance));
            }
            const Floats total = rest + (gain * other * change.variance);
            store(&state.covariance[i][j], i == j ? max(total, Floats{}) : total);
        }
    }
    return step.log2_density();
}

inline void continuous_steps(const detail::BatchDiffusions& models, detail::FactorMoments& state,
                             const double* log_returns, const detail::Known* known,
                             std::size_t count, float* log2_density) {
    detail::PartTable<Floats> rows;
    load_rows(rows, models.parts, models.scales);
    Floats total{};
    for (std::size_t k = 0; k < count; ++k) {
        auto per_root = all<Floats>(1);
        if (models.scales != 0) {
            const auto log2_root = log2_root_scale<Floats>(models.scales, rows, known[k]);
            per_root = exp2(-log2_root);
            total -= log2_root;
        }
        total += models.jumps ? step_factors<true>(models, state, log_returns[k], per_root)
                              : step_factors<false>(models, state, log_returns[k], per_root);
    }
    store(log2_density, total);
}

}  // namespace hestoncore::HESTONCORE_ISA
