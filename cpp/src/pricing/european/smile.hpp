// European options of one expiry, on a forward of one.
//
// With M(z) = E exp(z X) and k the log strike, a call is worth the integral of
// M(z) exp((1 - z) k) / (z (z - 1)) over 2 pi i, up any line to the right of z = 1 on which M
// exists (Lewis, "A simple option formula for general jump-diffusion and other exponential Lévy
// processes"). Crossing the poles at one and zero makes it a put. Slopes multiply the integrand.
#pragma once

#include <span>
#include <vector>

#include "pricing/implied.hpp"
#include "pricing/table.hpp"

namespace hestoncore::detail {

/// An object keeps its memory from one expiry to the next.
class Smile {
   public:
    /// Finds the first `rows` rows for each strike's option out of the money: a call from one on.
    /// They are NaN where the accuracy cannot be reached.
    void evaluate(const TerminalLaw& law, std::span<const double> strikes, std::size_t rows);
    /// The implied widths. Values too near a bound for that are first found again, more precisely.
    std::span<const double> widths();

    [[nodiscard]] double at(std::size_t row, std::size_t i) const;
    /// The slope of a width in a parameter, which holds where the value itself would underflow.
    void width_slopes(std::size_t i, double width, std::span<double> slopes) const;

   private:
    bool sum_evenly(double width);
    void integrate_alone(std::size_t i);
    [[nodiscard]] double& cell(std::size_t row, std::size_t i) {
        return cells_[(row * stride_) + i];
    }

    TerminalLaw law_;
    std::size_t count_ = 0;
    std::size_t rows_ = 0;
    std::size_t stride_ = 0;
    double tolerance_ = 0;
    Buffer<double> strikes_;
    Buffer<double> log_strikes_;
    /// A strike's cells are to be multiplied by the exponential of its log scale.
    Buffer<double> cells_;
    std::vector<double> log_scales_;
    std::vector<ComplexRow> terms_;
    /// For the strikes that were integrated alone, the targets of the inversion.
    struct Alone {
        std::size_t strike;
        double value;
        double log_scale;
    };
    std::vector<Alone> alone_;
    Inverter inverter_;
};

}  // namespace hestoncore::detail
