// Models in continuous time. With v the variance, the log price follows
//
//   dX = (mu + beta v) dt + sqrt(v) dW + Z dN,   dV = kappa (theta - V) dt + sigma g(V) dB,
//
// where W and B have correlation rho, N is a Poisson process, and Z is normal.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

namespace hestoncore::detail {

enum class Family : std::uint8_t {
    /// v is the sum of independent factors V, with g = sqrt(V).
    heston,
    /// V is the log volatility, with g = 1.
    exp_ou,
    /// V is the volatility, with g = V.
    inverse_gamma
};

inline constexpr std::size_t max_factors = 4;

struct Factor {
    double kappa;
    double theta;
    double sigma;
};

/// With it, mu is the price's expected growth rate between jumps.
inline constexpr double usual_beta = -0.5;

struct Jumps {
    double rate = 0;
    double mean = 0;
    double sd = 0;
};

/// The most jumps that a step may expect.
inline constexpr double most_expected_jumps = 20;

struct StepScale;

struct Diffusion {
    Family family;
    double dt;
    double mu;
    double beta;
    /// Zero with several factors.
    double rho;
    std::vector<Factor> factors;
    /// Only in the Heston family.
    Jumps jumps{};
    /// Null unless a part scales each step. See step_scale.hpp.
    std::shared_ptr<const StepScale> scale = nullptr;
};

/// The long-run variance of square-root factors.
double total_theta(const Diffusion& model);

/// The first two moments of a step that lasts `pull` / kappa, with g(V) held constant.
struct StepShares {
    explicit StepShares(double pull);

    /// The shares of a deviation from theta that remain at the end, and on average.
    double kept;
    double average;
    /// Per unit of sigma² g² dt: the variances of the end and of the average, and their covariance.
    double of_end;
    double of_average;
    double shared;
    /// Per unit of sigma g dt: the average's covariance with the increment of B. The end's is
    /// `average`.
    double with_shock;
};

/// Whether the numbers are finite and within their limits.
bool is_possible(const Diffusion& model);

/// Throws InputError unless they are.
void require_possible(const Diffusion& model);

}  // namespace hestoncore::detail
