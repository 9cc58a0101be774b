// M(z) = E exp(z X) for complex z, and its slopes. With psi = z (z - 1), each factor adds
// v0 B + kappa theta J to log M, where B solves Heston's Riccati equation and J is its integral:
//
//   beta = kappa - rho sigma z        d = sqrt(beta² - sigma² psi)       y = (1 - exp(-d T)) / d
//   r    = psi / (beta + d)           Q = sigma² r y / 2
//   B    = psi y / (2 (1 + Q))        J = r (T - y log(1 + Q) / Q)
//
// This is the form whose logarithm stays on its principal branch (Lord and Kahl, "Complex
// logarithms in Heston-like models"), arranged so that nothing cancels as sigma or kappa nears
// zero.
//
// Each stage is a long chain of operations, so a block's vectors go through one stage at a time.
#pragma once

#include "base/simd/precise.hpp"
#include "pricing/table.hpp"

namespace hestoncore::HESTONCORE_ISA::pricing {

using detail::ComplexRow;
using detail::TerminalLaw;
using precise::Complex;

inline constexpr std::size_t node_vectors = detail::node_block / double_lanes;

HESTONCORE_INLINE Complex read(const ComplexRow& row, std::size_t i) {
    return {load<Doubles>(&row.real[i * double_lanes]), load<Doubles>(&row.imag[i * double_lanes])};
}

HESTONCORE_INLINE void write(ComplexRow& row, std::size_t i, Complex value) {
    store(&row.real[i * double_lanes], value.real);
    store(&row.imag[i * double_lanes], value.imag);
}

/// What the factors and the jumps add up at a vector of nodes.
struct Moment {
    Complex z;
    Complex psi;
    Complex log;
    /// How much more the real part of `log` would be without the jumps' oscillation.
    Doubles slack;
    /// For real z it is near zero if the moment exists, and otherwise at least pi.
    Doubles winding;
    /// d log M / dT, and the covariance a year of the price's return with that of the term.
    Complex aging;
    Complex covariance;
};

struct Riccati {
    Complex beta, d, per_d, decay, y, r, q, per_q, log_ratio, per_growth, b, j;

    HESTONCORE_INLINE void find_root(const VarianceFactor& f, const Moment& m) {
        beta = f.kappa - ((f.rho * f.sigma) * m.z);
        const double curve = f.sigma * f.sigma * (1 - f.rho) * (1 + f.rho);
        const double slope = f.sigma * (f.sigma - (2 * f.kappa * f.rho));
        d = root((f.kappa * f.kappa) + (m.z * (slope - (curve * m.z))));
    }

    HESTONCORE_INLINE void find_decay(double years) {
        const precise::Exponential size(-years * d.real);
        const Complex half = precise::turn((-years / 2) * d.imag);
        const Complex turned_less_one = (2 * half.imag) * Complex{-half.imag, half.real};
        const Complex swing = size.value() * turned_less_one;
        decay = {size.value() + swing.real, swing.imag};
        y = {-size.less_one() - swing.real, -swing.imag};
    }

    HESTONCORE_INLINE void find_q(const VarianceFactor& f, const Moment& m) {
        per_d = inverse(d);
        y = y * per_d;
        // Of the two forms of r, take the one whose terms do not cancel.
        const Complex sum = m.psi * inverse(beta + d);
        const Complex gap = (1 / (f.sigma * f.sigma)) * (beta - d);
        const auto is_opposed = (beta.real * d.real) + (beta.imag * d.imag) < 0;
        r = {is_opposed ? gap.real : sum.real, is_opposed ? gap.imag : sum.imag};
        q = (f.sigma * f.sigma / 2) * (r * y);
    }

    HESTONCORE_INLINE void find_log() {
        log_ratio = {0.5 * precise::log(norm(1 + q), (2 * q.real) + norm(q)), angle(1 + q)};
    }

    HESTONCORE_INLINE void add(const VarianceFactor& f, double years, Moment& m) {
        m.winding += abs(log_ratio.imag + ((years / 2) * d.imag));
        per_q = inverse(q);
        per_growth = inverse(1 + q);
        log_ratio = log_ratio * per_q;
        b = 0.5 * (m.psi * y * per_growth);
        j = r * (years - (y * log_ratio));
        m.log = m.log + (f.v0 * b) + ((f.kappa * f.theta) * j);
    }

    /// The change in log M, given those in d and r, and that in sigma² over two.
    [[nodiscard]] HESTONCORE_INLINE Complex change(const VarianceFactor& f, double years,
                                                   const Moment& m, Complex in_d, Complex in_r,
                                                   double in_square) const {
        const Complex in_y = ((years * decay) - y) * per_d * in_d;
        const Complex in_ry = (in_r * y) + (r * in_y);
        const Complex in_q = ((f.sigma * f.sigma / 2) * in_ry) + (in_square * (r * y));
        const Complex in_b = ((0.5 * (m.psi * in_y)) - (b * in_q)) * per_growth;
        const Complex in_log = (per_growth - log_ratio) * per_q * in_q;
        const Complex in_j = (years * in_r) - (in_ry * log_ratio) - (r * y * in_log);
        return (f.v0 * in_b) + ((f.kappa * f.theta) * in_j);
    }

    HESTONCORE_INLINE void differentiate(const VarianceFactor& f, double years, Moment& m,
                                         ComplexRow* slopes, std::size_t i) const {
        const Complex by_beta = change(f, years, m, beta * per_d, -1.0 * (r * per_d), 0);
        const Complex by_sigma =
            change(f, years, m, -f.sigma * (m.psi * per_d), f.sigma * (r * r * per_d), f.sigma);
        write(slopes[0], i, b);
        write(slopes[1], i, by_beta + (f.theta * j));
        write(slopes[2], i, f.kappa * j);
        write(slopes[3], i, by_sigma - (f.rho * (m.z * by_beta)));
        write(slopes[4], i, -f.sigma * (m.z * by_beta));
        const Complex growing = m.psi * decay * per_growth * per_growth;
        m.aging = m.aging + ((f.v0 / 2) * growing) + ((f.kappa * f.theta) * b);
        m.covariance = m.covariance + (f.v0 * (m.z + ((f.rho * f.sigma) * b)));
    }
};

/// `slopes` may be null.
inline void add_factor(const VarianceFactor f, double years, Moment* moments, ComplexRow* slopes) {
    Riccati at[node_vectors];  // NOLINT(*-avoid-c-arrays): std::array lacks this instruction set.
    for (std::size_t i = 0; i < node_vectors; ++i) {
        at[i].find_root(f, moments[i]);
    }
    for (Riccati& each : at) {
        each.find_decay(years);
    }
    for (std::size_t i = 0; i < node_vectors; ++i) {
        at[i].find_q(f, moments[i]);
    }
    for (Riccati& each : at) {
        each.find_log();
    }
    for (std::size_t i = 0; i < node_vectors; ++i) {
        at[i].add(f, years, moments[i]);
    }
    for (std::size_t i = 0; slopes != nullptr && i < node_vectors; ++i) {
        at[i].differentiate(f, years, moments[i], slopes, i);
    }
}

/// A year's jumps add rate (G(z) - 1 - z (G(1) - 1)), where G(z) = exp(mean z + sd² z² / 2).
inline void add_jumps(const TerminalLaw& law, Moment* moments, ComplexRow* slopes) {
    const auto [rate, mean, sd] = law.jumps;
    const double gain = law.jump_drift / rate;
    const double count = rate * law.years;
    for (std::size_t i = 0; i < node_vectors; ++i) {
        Moment& m = moments[i];
        const Complex power = m.z * (mean + ((sd * sd / 2) * m.z));
        const Doubles size = precise::exp(clamp(power.real, -300, 300));
        const Complex g = size * precise::turn(power.imag);
        const Complex each = (-1 + g) - (gain * m.z);
        m.log = m.log + (count * each);
        m.slack = count * (size - g.real);
        if (slopes != nullptr) {
            write(slopes[0], i, law.years * each);
            write(slopes[1], i, count * (m.z * ((-1 - gain) + g)));
            write(slopes[2], i, (count * sd) * (m.z * ((-1 - gain) + (m.z * g))));
            // G(z + 1) / G(z)
            const Complex ratio = ((1 + gain) * precise::exp((sd * sd) * m.z.real)) *
                                  precise::turn((sd * sd) * m.z.imag);
            m.aging = m.aging + (rate * each);
            m.covariance = m.covariance + (rate * (-gain + (g * (-1 + ratio))));
        }
    }
}

inline void find_moments(const TerminalLaw& law, const ComplexRow& z, Moment* moments,
                         ComplexRow* slopes) {
    for (std::size_t i = 0; i < node_vectors; ++i) {
        // Field by field, since a compiler would clear the whole slowly.
        Moment& m = moments[i];
        m.z = read(z, i);
        m.psi = m.z * (-1 + m.z);
        m.log = (law.added_variance / 2) * m.psi;
        m.slack = m.winding = Doubles{};
        if (slopes != nullptr) {
            m.aging = m.covariance = {Doubles{}, Doubles{}};
        }
    }
    for (const VarianceFactor& factor : law.factors) {
        add_factor(factor, law.years, moments, slopes);
        slopes = slopes == nullptr ? nullptr : slopes + 5;
    }
    if (law.jumps.rate > 0) {
        add_jumps(law, moments, slopes);
    }
}

inline void log_moments(const TerminalLaw& law, const detail::NodeValues& powers,
                        detail::NodeValues& found) {
    constexpr double infinity = std::numeric_limits<double>::infinity();
    Moment moments[node_vectors];  // NOLINT(*-avoid-c-arrays)
    ComplexRow z;
    for (std::size_t i = 0; i < node_vectors; ++i) {
        write(z, i, {load<Doubles>(&powers[i * double_lanes]), Doubles{}});
    }
    find_moments(law, z, moments, nullptr);
    for (std::size_t i = 0; i < node_vectors; ++i) {
        const Doubles bounded = min(moments[i].log.real, all<Doubles>(infinity));
        store(&found[i * double_lanes], moments[i].winding < 1 ? bounded : all<Doubles>(infinity));
    }
}

inline void terms(const TerminalLaw& law, const detail::ContourBlock& nodes,
                  std::span<ComplexRow> rows, detail::NodeValues& log_bound) {
    Moment moments[node_vectors];  // NOLINT(*-avoid-c-arrays)
    find_moments(law, nodes.z, moments, rows.size() > 1 ? &rows[1] : nullptr);
    const std::size_t greeks = 1 + law.parameters();
    for (std::size_t i = 0; i < node_vectors; ++i) {
        const Moment& m = moments[i];
        const Complex power = (nodes.shift + m.log) - (nodes.k * m.z);
        // Products with less than this would be subnormal, and slow.
        const Doubles size = precise::exp(max(all<Doubles>(-300), power.real));
        write(rows[0], i,
              size * precise::turn(power.imag) * read(nodes.weight, i) * inverse(m.psi));
        store(&log_bound[i * double_lanes], m.log.real + m.slack);
        if (rows.size() > greeks) {
            write(rows[greeks + detail::delta_row], i, m.z);
            write(rows[greeks + detail::gamma_row], i, m.psi);
            write(rows[greeks + detail::hedge_row], i, m.covariance);
            write(rows[greeks + detail::time_row], i, m.aging);
        }
    }
    for (ComplexRow& row : rows.subspan(1)) {
        for (std::size_t i = 0; i < node_vectors; ++i) {
            write(row, i, read(row, i) * read(rows[0], i));
        }
    }
}

}  // namespace hestoncore::HESTONCORE_ISA::pricing
