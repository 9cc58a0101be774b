// One strike's integral, to a relative accuracy, however slowly the integrand decays.
//
// The contour crosses the real axis where the integrand is least there, so that little cancels
// (Lord and Kahl, "Optimal Fourier inversion in semi-analytical option pricing"). It is a hyperbola
// that bends to the side on which the oscillation turns into decay, and the trapezoid rule on it
// converges fast (Boyarchenko and Levendorskii, "Sinh-acceleration").
#pragma once

#include <vector>

#include "pricing/table.hpp"

namespace hestoncore::detail {

struct SaddleIntegral {
    /// These and the value's error are to be multiplied by exp(log_scale).
    std::vector<double> rows;
    double error = 0;
    double log_scale = 0;
    /// Whether the contour passes between the poles. The value is then that of the option out of
    /// the money, less the smaller of the strike and the forward.
    bool is_between = false;
};

SaddleIntegral integrate_through_saddle(const TerminalLaw& law, double log_strike,
                                        std::size_t rows);

}  // namespace hestoncore::detail
