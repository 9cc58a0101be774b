// Models in continuous time. With v the variance, the log price follows
//
//   dX = (mu + beta v) dt + sqrt(v) dW,   dV = kappa (theta - V) dt + sigma g(V) dB,
//
// where W and B have correlation rho.
#pragma once

#include <cstdint>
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

struct Factor {
    double kappa;
    double theta;
    double sigma;
};

struct Diffusion {
    Family family;
    double dt;
    double mu;
    double beta;
    /// Zero with several factors.
    double rho;
    std::vector<Factor> factors;
};

/// Whether the numbers are finite and within their limits.
bool is_possible(const Diffusion& model);

/// Throws InputError unless they are.
void require_possible(const Diffusion& model);

}  // namespace hestoncore::detail
