// The step law: the one description of the model of hestoncore/model.hpp, and of its parts.
//
// Given the variance v and a step's observations, it has two branches: calm, and with a jump. Each
// has the observations' density and a normal law for the next variance, before that is reflected.
// The grid, the smoother, the filters, the tracker, the forecasts and the simulator are written
// over it, for scalars and vectors alike, in the units of coefficients.hpp.
#pragma once

#include "base/distributions.hpp"
#include "model/coefficients.hpp"
#include "model/observations.hpp"
#include "model/scale_law.hpp"
#include "model/variance_jump.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::Coefficients;
using detail::LawData;
using detail::Measurements;
using detail::Role;

template <class Value>
struct Gaussian {
    Value mean;
    Value variance;
};

/// 2^exponent / sqrt(variance), in a form that spares some callers a logarithm. Every branch leaves
/// out the same constant factor, `ScaledModel::log_normaliser`.
template <class Value>
struct Density {
    Value exponent;
    Value variance;
};

template <class Value>
HESTONCORE_INLINE Value log2(const Density<Value>& density) {
    return density.exponent - (Scalar<Value>{0.5} * log2(density.variance));
}

/// The density of a normal law at `x`, less its constant.
template <class Value>
HESTONCORE_INLINE Density<Value> density_at(const Gaussian<Value>& law, Value x) {
    const Value deviation = x - law.mean;
    return {-half_log2e<Scalar<Value>> * deviation * deviation / law.variance, law.variance};
}

template <class Value>
HESTONCORE_INLINE Value reflect(Value variance) {
    using Real = Scalar<Value>;
    return clamp(abs(variance), static_cast<Real>(detail::tiny), static_cast<Real>(detail::huge));
}

/// The independent variables behind one step.
template <class Value>
struct StepNoise {
    Value return_normal;
    Value variance_normal;
    Value jump_uniform;
    Value jump_normal;
    Value jump_exponential;
};

template <class Value>
struct DrawnStep {
    Value excess;  ///< the return less mu dt
    Value jump;    ///< its part of that, or zero
    Value next_variance;
};

/// What a kernel is compiled for. A feature that is off costs nothing; one that is on is still
/// looked up in the model's `Features`.
template <bool with_jumps, bool with_parts>
struct Variant {
    static constexpr bool jumps = with_jumps;
    static constexpr bool parts = with_parts && Parts::count > 0;
};

/// Returns `work(variant)`, for the cheapest variant that holds the features.
template <class Work>
HESTONCORE_INLINE auto with_variant(const detail::Features& features, const Work& work) {
    if constexpr (Parts::count > 0) {
        if (features.parts != 0) {
            return features.jumps ? work(Variant<true, true>{}) : work(Variant<false, true>{});
        }
    }
    return features.jumps ? work(Variant<true, false>{}) : work(Variant<false, false>{});
}

template <class Kind, class Real, class Value>
class Branches;

/// `Real` is a scalar if all lanes share the model, and a vector if each has its own.
template <class Kind, class Real>
class StepLaw {
   public:
    HESTONCORE_INLINE explicit StepLaw(const Coefficients<Real>& base,
                                       const detail::Features& features = {},
                                       const detail::PartTable<Real>* parts = nullptr)
        : c_(base), features_(features), parts_(parts) {}

    HESTONCORE_INLINE explicit StepLaw(const LawData<Real>& data)
        : StepLaw(data.base, data.features, &data.parts) {}

    [[nodiscard]] HESTONCORE_INLINE const Coefficients<Real>& coefficients() const { return c_; }

    [[nodiscard]] HESTONCORE_INLINE bool has_variance_jumps() const {
        return Kind::jumps && features_.variance_jumps;
    }

    /// A log return less mu dt, in units.
    template <class Number>
    [[nodiscard]] HESTONCORE_INLINE Real excess(Number log_return) const {
        return (log_return - c_.drift) * c_.per_unit;
    }

    /// The branches at a variance, for a return's `excess`. Only their densities need `measured`.
    template <class Value, class Excess>
    [[nodiscard]] HESTONCORE_INLINE Branches<Kind, Real, Value> given(
        Value variance, Excess excess, const Measurements* measured = nullptr) const {
        return given(variance, noise_factor(variance), excess, measured);
    }

    /// The same, for a caller that has the variance's `noise_factor` already.
    template <class Value, class Excess>
    [[nodiscard]] HESTONCORE_INLINE Branches<Kind, Real, Value> given(
        Value variance, Value factor, Excess excess, const Measurements* measured) const {
        return {*this, variance, factor, excess + (c_.convexity * variance), measured};
    }

    /// One step with nothing observed, which a known scale stretches by `root`.
    template <class Value>
    [[nodiscard]] HESTONCORE_INLINE DrawnStep<Value> draw(Value variance,
                                                          const StepNoise<Value>& noise,
                                                          Value root) const {
        const Value volatility = sqrt(variance);
        const Value diffusion = volatility * noise.return_normal;
        // NOLINTNEXTLINE(misc-const-correctness): a jump in the variance moves it.
        Gaussian<Value> next = next_variance(variance, noise_factor(variance), diffusion);
        Value innovation = volatility * shock(noise.return_normal);
        Value jump{};
        if constexpr (Kind::jumps) {
            const auto jumped = noise.jump_uniform < c_.jump_chance;
            const Value size = c_.jump_mean + (c_.jump_push * noise.jump_exponential) +
                               (c_.jump_sd * noise.jump_normal);
            jump = jumped ? size : Value{};
            innovation = (jumped ? diffusion : innovation) + jump;
            next.mean += jumped ? c_.variance_jump * noise.jump_exponential : Value{};
        }
        return {root * (innovation - (c_.convexity * root * variance)), root * jump,
                reflect(next.mean + (sqrt(next.variance) * noise.variance_normal))};
    }

    /// The next variance's law, given the normal diffusion in the return:
    /// v + kappa (theta - v) dt + factor sigma (rho diffusion + sqrt((1 - rho²) v dt) e').
    template <class Value>
    [[nodiscard]] HESTONCORE_INLINE Gaussian<Value> next_variance(Value variance, Value factor,
                                                                  Value diffusion) const {
        return {(variance * (1 - c_.pull)) + c_.pull + (c_.leverage * factor * diffusion),
                c_.own_variance * factor * factor * variance};
    }

    /// The variance of a return with a jump, apart from what a variance jump adds.
    template <class Value>
    [[nodiscard]] HESTONCORE_INLINE Value variance_with_jump(Value variance) const {
        return variance + c_.jump_variance;
    }

    // What a part may replace. part.hpp says what each means.

    template <class Value>
    [[nodiscard]] HESTONCORE_INLINE Value shock(Value x) const {
        each<Role::shock>([&](auto part, std::size_t i) { x = part.shock(row(i), x); });
        return x;
    }

    template <class Value>
    [[nodiscard]] HESTONCORE_INLINE Value noise_factor(Value variance) const {
        auto factor = all<Value>(1);
        each<Role::noise>(
            [&](auto part, std::size_t i) { factor = part.factor(row(i), variance); });
        return factor;
    }

    template <class Value>
    [[nodiscard]] HESTONCORE_INLINE Value coordinate(Value x) const {
        each<Role::noise>([&](auto part, std::size_t i) { x = part.coordinate(row(i), x); });
        return x;
    }

    template <class Value>
    [[nodiscard]] HESTONCORE_INLINE Value volatility_at(Value x) const {
        each<Role::noise>([&](auto part, std::size_t i) { x = part.volatility(row(i), x); });
        return x;
    }

    /// The variance's derivative by the coordinate.
    template <class Value>
    [[nodiscard]] HESTONCORE_INLINE Value variance_slope(Value u) const {
        Value slope = 2 * volatility_at(u);
        each<Role::noise>(
            [&](auto part, std::size_t i) { slope *= part.volatility_slope(row(i), u); });
        return slope;
    }

    template <Role role, class Visitor>
    HESTONCORE_INLINE void each([[maybe_unused]] const Visitor& visit) const {
        if constexpr (Kind::parts) {
            Parts::each<role>(features_.parts, visit);
        }
    }

    template <Role role>
    [[nodiscard]] HESTONCORE_INLINE bool has() const {
        bool found = false;
        each<role>([&](auto /*part*/, std::size_t /*place*/) { found = true; });
        return found;
    }

    [[nodiscard]] HESTONCORE_INLINE const detail::PartRow<Real>& row(std::size_t part) const {
        return (*parts_)[part];
    }

   private:
    /// A copy of scalars can stay in registers. Vectors are too large, and must outlive the law.
    std::conditional_t<std::is_scalar_v<Real>, Coefficients<Real>, const Coefficients<Real>&> c_;
    detail::Features features_;
    const detail::PartTable<Real>* parts_;
};

/// The law of a step at one variance, given its observations. It refers to its `StepLaw`.
///
/// Everything is inlined, so a kernel pays only for what it asks. The `innovation` is the return
/// less its drift: the diffusion plus any jump. A variance jump is x times its mean.
template <class Kind, class Real, class Value>
class Branches {
   public:
    static constexpr bool jumps = Kind::jumps;

    HESTONCORE_INLINE Branches(const StepLaw<Kind, Real>& law, Value variance, Value factor,
                               Value innovation, const Measurements* measured)
        : law_(law),
          c_(law.coefficients()),
          variance_(variance),
          innovation_(innovation),
          diffusion_(innovation),
          factor_(factor),
          precision_with_jump_(1 / law.variance_with_jump(variance)) {
        law.template each<Role::shock>([&](auto part, std::size_t i) {
            const Value volatility = sqrt(variance);
            diffusion_ = volatility * part.normal_score(law.row(i), innovation / volatility);
            log2_slope_ = part.log2_slope(law.row(i), innovation / volatility);
        });
        law.template each<Role::measurement>([&](auto part, std::size_t i) {
            if (measured != nullptr && !std::isnan((*measured)[i])) {
                const auto x = all<Value>(static_cast<Number>((*measured)[i]));
                const Value y = innovation - (c_.convexity * variance) + (c_.drift * c_.per_unit);
                log2_measured_ += part.log2_density(
                    law.row(i), x, c_.root_scale * c_.root_scale * variance, c_.root_scale * y);
            }
        });
    }

    [[nodiscard]] HESTONCORE_INLINE bool has_variance_jumps() const {
        return law_.has_variance_jumps();
    }
    [[nodiscard]] HESTONCORE_INLINE Value innovation() const { return innovation_; }

    // The calm branch.

    /// The observations' density. Its `variance` is always v.
    [[nodiscard]] HESTONCORE_INLINE Density<Value> calm() const {
        return {plus(calm_exponent(), log2_measured_), variance_};
    }

    /// The return's normal score.
    [[nodiscard]] HESTONCORE_INLINE Value calm_normal_score() const {
        return diffusion_ / sqrt(variance_);
    }

    [[nodiscard]] HESTONCORE_INLINE Gaussian<Value> calm_next() const {
        return law_.next_variance(variance_, factor_, diffusion_);
    }

    /// The root of `calm_next().variance`, for a caller that has sqrt(v) already.
    [[nodiscard]] HESTONCORE_INLINE Value calm_next_sd(Value volatility) const {
        return c_.own_sd * factor_ * volatility;
    }

    // The branch with a jump.

    /// The observations' density, times the odds of a jump. Its `variance` is always
    /// `variance_with_jump`.
    [[nodiscard]] HESTONCORE_INLINE Density<Value> jump() const {
        const Density<Value> density = return_given_jump();
        return {plus(density.exponent + c_.log2_jump_odds, log2_measured_), density.variance};
    }

    [[nodiscard]] HESTONCORE_INLINE Density<Value> return_given_jump() const {
        const Value rest = innovation_ - c_.jump_mean;
        Value exponent = -half_log2e<Number> * rest * rest * precision_with_jump_;
        if (has_variance_jumps()) {
            exponent += log2(integral(variance_jump()));
        }
        return {exponent, law_.variance_with_jump(variance_)};
    }

    /// The return's normal score if x is zero.
    [[nodiscard]] HESTONCORE_INLINE Value jump_normal_score() const {
        return (innovation_ - c_.jump_mean) * sqrt(precision_with_jump_);
    }

    /// The law of x.
    [[nodiscard]] HESTONCORE_INLINE TruncatedNormal<Value> variance_jump() const {
        const Value push = c_.jump_push * sqrt(precision_with_jump_);
        return {1 - (push * jump_normal_score()), max(abs(push), all<Value>(1e-6F))};
    }

    /// The law of the log jump if x is zero, and how much its mean rises with x.
    [[nodiscard]] HESTONCORE_INLINE Gaussian<Value> jump_size() const {
        const Gaussian<Value> diffusion = diffusion_given_jump();
        return {innovation_ - diffusion.mean, diffusion.variance};
    }
    [[nodiscard]] HESTONCORE_INLINE Value jump_size_per_x() const {
        return diffusion_share() * c_.jump_push;
    }

    /// The law of the next variance if x is zero, and how much its mean rises with x.
    [[nodiscard]] HESTONCORE_INLINE Gaussian<Value> jump_next() const {
        return next_given(diffusion_given_jump());
    }
    [[nodiscard]] HESTONCORE_INLINE Value jump_next_per_x() const {
        return c_.variance_jump - (c_.leverage * factor_ * jump_size_per_x());
    }

    /// Of the log jump and the next variance, which leverage ties together.
    [[nodiscard]] HESTONCORE_INLINE Value jump_covariance() const {
        return -c_.leverage * factor_ * diffusion_given_jump().variance;
    }

    // Both.

    /// `jump()` over `calm()`, at most 2^90.
    [[nodiscard]] HESTONCORE_INLINE Value jump_odds() const {
        const Value gain = return_given_jump().exponent + c_.log2_jump_odds - calm_exponent();
        return sqrt(diffusion_share()) * exp2(min(gain, all<Value>(90)));
    }

    /// log2 of their densities' sum.
    [[nodiscard]] HESTONCORE_INLINE Value log2_density() const {
        return jumps ? log2_sum(log2(calm()), log2(jump())) : log2(calm());
    }

    /// `jump_next()` in the lanes that `jumped`, and `calm_next()` in the others.
    template <class Mask>
    [[nodiscard]] HESTONCORE_INLINE Gaussian<Value> next(Mask jumped) const {
        const Gaussian<Value> if_jump = diffusion_given_jump();
        return next_given(
            {jumped ? if_jump.mean : diffusion_, jumped ? if_jump.variance : Value{}});
    }

   private:
    using Number = Scalar<Value>;

    /// Adds a term that only parts have. The compiler may not drop the addition of a zero itself.
    HESTONCORE_INLINE static Value plus(Value x, Value term) { return Kind::parts ? x + term : x; }

    [[nodiscard]] HESTONCORE_INLINE Value calm_exponent() const {
        return plus(density_at<Value>({Value{}, variance_}, diffusion_).exponent, log2_slope_);
    }

    [[nodiscard]] HESTONCORE_INLINE Value diffusion_share() const {
        return variance_ * precision_with_jump_;
    }

    [[nodiscard]] HESTONCORE_INLINE Gaussian<Value> diffusion_given_jump() const {
        const Value share = diffusion_share();
        return {share * (innovation_ - c_.jump_mean), share * c_.jump_variance};
    }

    [[nodiscard]] HESTONCORE_INLINE Gaussian<Value> next_given(
        const Gaussian<Value>& diffusion) const {
        const Gaussian<Value> next = law_.next_variance(variance_, factor_, diffusion.mean);
        const Value response = c_.leverage * factor_;
        return {next.mean, next.variance + (response * response * diffusion.variance)};
    }

    const StepLaw<Kind, Real>& law_;
    const Coefficients<Real>& c_;
    Value variance_;
    Value innovation_;
    /// Without a jump: sqrt(v) times the normal variable behind the shock.
    Value diffusion_;
    Value factor_;
    Value precision_with_jump_;
    Value log2_slope_{};
    Value log2_measured_{};
};

/// For code that is not worth compiling more than once.
using ScalarLaw = StepLaw<Variant<true, true>, double>;

}  // namespace hestoncore::HESTONCORE_ISA
