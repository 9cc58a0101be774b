// A Heston or Bates model's factors, and the law of a return given their ends.
//
// Given the integrated variance h and n jumps, the return is normal with the variance
// w = (1 - rho²) h + n jump_sd², and its mean is linear in w. Taking w as inverse Gaussian
// integrates it out.
#pragma once

#include <array>
#include <span>

#include "model/continuous/jump_counts.hpp"
#include "model/continuous/square_root.hpp"

namespace hestoncore::detail {

/// Weights and values, for a quadrature over an inverse Gaussian variable with a mean of one.
std::array<std::array<double, 2>, 4> inverse_gaussian_rule(double shape);

class Factors {
   public:
    /// `depth` says how unlikely a count of jumps may be.
    explicit Factors(const Diffusion& model, double depth = 20);

    /// A return's law, given a bridge and a count of jumps.
    struct Law {
        double centre;
        /// One over the root of the mean of w.
        double per_unit;
        /// The standardised mean's slope in w over its mean, and w's squared mean over its
        /// variance.
        double asymmetry;
        double shape;
    };

    /// What a bridge and its return say about the rest of the step.
    struct Hidden {
        /// The moments of the integrated variance.
        double mean;
        double variance;
        double jump_probability;
        /// The mean sum of the log jumps, with zero for none.
        double jumps;
    };

    struct Normal {
        double weight;
        double mean;
        double variance;
    };

    [[nodiscard]] std::size_t size() const { return processes_.size(); }
    [[nodiscard]] const SquareRoot& operator[](std::size_t i) const { return processes_[i]; }
    [[nodiscard]] const Diffusion& model() const { return model_; }
    [[nodiscard]] const JumpCounts& jump_counts() const { return counts_; }

    [[nodiscard]] Bridge bridge(std::span<const double> from, std::span<const double> to) const;
    [[nodiscard]] Law law(const Bridge& bridge, std::size_t jumps) const;
    /// How much h rises if w rises by its mean.
    [[nodiscard]] double integral_slope(const Law& law) const;

    [[nodiscard]] double log_density(const Bridge& bridge, double log_return) const;
    [[nodiscard]] double probability_below(const Bridge& bridge, double log_return) const;
    [[nodiscard]] Hidden hidden(const Bridge& bridge, double log_return) const;
    /// The return less its jumps.
    double draw_diffusion(const Bridge& bridge, double integral, Stream& stream) const;

    /// A quadrature over w.
    [[nodiscard]] static std::array<Normal, 4> as_normals(const Law& law);

   private:
    Diffusion model_;
    JumpCounts counts_;
    std::vector<SquareRoot> processes_;
};

}  // namespace hestoncore::detail
