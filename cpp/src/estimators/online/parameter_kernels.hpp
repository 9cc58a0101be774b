// The stages that renew a swarm's parameters: a Gibbs sweep on its sufficient statistics, or Liu
// and West's kernel. A refused draw keeps the old value, which leaves the posterior unchanged.
#pragma once

#include "estimators/online/state_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

struct GammaDraw {
    Floats value;
    Ints accepted;
};

/// One round of Marsaglia and Tsang's method, for shapes of one or more. From 100 on, its test
/// would refuse under one draw in 3,000, and single precision cannot make it.
HESTONCORE_INLINE GammaDraw draw_gamma(Members& m, Floats shape) {
    const Floats d = shape - (1.0F / 3);
    const Floats z = m.normal();
    const Floats root = 1 + (z / sqrt(9 * d));
    const Floats cube = max(root * root * root, all<Floats>(1e-30F));
    const Floats bound =
        (0.5F * z * z) + (d * (1 - cube + (std::numbers::ln2_v<float> * log2(cube))));
    return {d * cube, (root > 0) & ((d > 100) | (-to_exponential(m.uniform()) < bound))};
}

HESTONCORE_INLINE Floats draw_mean(Members& m, const detail::NormalPrior& prior, Floats precision,
                                   Floats total) {
    precision += prior.precision;
    return ((total + (prior.precision * prior.mean)) / precision) + (m.normal() / sqrt(precision));
}

HESTONCORE_INLINE Floats pivot(Floats x, Floats diagonal) { return sqrt(max(x, 1e-6F * diagonal)); }

/// Draws the coefficients of the variance's regression, given its noise `omega`.
HESTONCORE_INLINE std::array<Floats, 3> draw_coefficients(Members& m,
                                                          const detail::SwarmPrior& prior,
                                                          Floats omega) {
    std::array<Floats, 9> s{};
    for (std::size_t i = 0; i < s.size(); ++i) {
        s[i] = m[row::memory + i] / omega;
    }
    // Each prior is on one combination of the coefficients.
    const auto one = all<Floats>(1);
    const std::array<std::array<Floats, 3>, 3> combinations{{{one, -prior.centre * one, m[row::mu]},
                                                             {Floats{}, one, Floats{}},
                                                             {Floats{}, Floats{}, one}}};
    for (std::size_t i = 0; i < 3; ++i) {
        const auto [mean, precision] = prior.coefficients[i];
        std::size_t slot = 0;
        for (std::size_t a = 0; a < 3; ++a) {
            s[6 + a] += precision * mean * combinations[i][a];
            for (std::size_t b = a; b < 3; ++b) {
                s[slot++] += precision * combinations[i][a] * combinations[i][b];
            }
        }
    }
    // With the precision L L', the draw is L'⁻¹ (L⁻¹ b + noise).
    const Floats l00 = sqrt(s[0]);
    const Floats l10 = s[1] / l00;
    const Floats l20 = s[2] / l00;
    const Floats l11 = pivot(s[3] - (l10 * l10), s[3]);
    const Floats l21 = (s[4] - (l20 * l10)) / l11;
    const Floats l22 = pivot(s[5] - (l20 * l20) - (l21 * l21), s[5]);
    const Floats w0 = s[6] / l00;
    const Floats w1 = (s[7] - (l10 * w0)) / l11;
    const Floats w2 = (s[8] - (l20 * w0) - (l21 * w1)) / l22;
    const Floats psi = (w2 + m.normal()) / l22;
    const Floats pull = (w1 + m.normal() - (l21 * psi)) / l11;
    return {(w0 + m.normal() - (l10 * pull) - (l20 * psi)) / l00, pull, psi};
}

HESTONCORE_INLINE Floats residual_squares(const Members& m, const std::array<Floats, 3>& beta) {
    Floats squares = m[row::memory + 9];
    std::size_t slot = row::memory;
    for (std::size_t a = 0; a < 3; ++a) {
        squares -= 2 * beta[a] * m[row::memory + 6 + a];
        for (std::size_t b = a; b < 3; ++b) {
            squares += (a == b ? 1.0F : 2.0F) * beta[a] * beta[b] * m[slot++];
        }
    }
    return max(squares, Floats{});
}

HESTONCORE_INLINE void redraw_diffusion(Members& m, const detail::SwarmPrior& prior,
                                        float transitions) {
    const auto model = m.coefficients(0);
    const Floats old_level = (model.pull * m[row::theta]) - (model.leverage * m[row::mu]);
    if (prior.free[row::mu]) {
        // With the first coefficient held, mu also moves theta, whose prior has a say.
        const auto [mean, precision] = prior.coefficients[0];
        const Floats say = precision * model.leverage;
        const Floats gap = mean + (prior.centre * model.pull) - old_level;
        const Floats drawn = draw_mean(m, prior.mu, m[row::memory] + (say * model.leverage),
                                       m[row::memory + 2] + (say * gap));
        m.set(row::mu, old_level + (model.leverage * drawn) > 0 ? drawn : m[row::mu]);
    }
    const Floats mu = m[row::mu];
    std::array<Floats, 3> beta = draw_coefficients(m, prior, model.own_variance);
    beta[1] = prior.free[row::kappa] ? beta[1] : model.pull;
    beta[2] = prior.free[row::rho] ? beta[2] : Floats{};
    const Ints valid = (beta[1] > 1e-12F) & (beta[1] < 1) & (beta[0] + (beta[2] * mu) > 0);
    beta = {valid != 0 ? beta[0] : old_level, valid != 0 ? beta[1] : model.pull,
            valid != 0 ? beta[2] : model.leverage};
    const GammaDraw gamma = draw_gamma(m, all<Floats>(prior.omega.shape + (transitions / 2)));
    const Floats omega =
        gamma.accepted != 0 ? (prior.omega.scale + (0.5F * residual_squares(m, beta))) / gamma.value
                            : model.own_variance;
    const Floats sigma = sqrt(reflect((beta[2] * beta[2]) + omega));
    m.set(row::kappa, beta[1]);
    m.set(row::theta, reflect((beta[0] + (beta[2] * mu)) / beta[1]));
    m.set(row::sigma, sigma);
    m.set(row::rho, clamp(beta[2] / sigma, -0.9999F, 0.9999F));
}

HESTONCORE_INLINE void redraw_jumps(Members& m, const detail::SwarmPrior& prior, float returns) {
    const Floats count = m[row::jump_count];
    if (prior.free[row::jump_rate]) {
        const GammaDraw hits = draw_gamma(m, prior.jump_rate.hits + count);
        const GammaDraw misses = draw_gamma(m, prior.jump_rate.misses + returns - count);
        const Floats rate = clamp(hits.value / (hits.value + misses.value), 1e-12F, 0.9999F);
        m.set(row::jump_rate, (hits.accepted & misses.accepted) != 0 ? rate : m[row::jump_rate]);
    }
    if (prior.free[row::jump_mean]) {
        const Floats precision = 1 / reflect(m[row::jump_sd] * m[row::jump_sd]);
        m.set(row::jump_mean,
              draw_mean(m, prior.jump_mean, precision * count, precision * m[row::jump_sum]));
    }
    if (prior.free[row::jump_sd]) {
        const Floats mean = m[row::jump_mean];
        const Floats squares =
            m[row::jump_squares] + (mean * ((count * mean) - (2 * m[row::jump_sum])));
        const GammaDraw gamma = draw_gamma(m, prior.jump_variance.shape + (0.5F * count));
        const Floats variance =
            (prior.jump_variance.scale + (0.5F * max(squares, Floats{}))) / gamma.value;
        m.set(row::jump_sd, gamma.accepted != 0 ? sqrt(reflect(variance)) : m[row::jump_sd]);
    }
}

inline void redraw(const detail::SwarmPrior& prior, float transitions, float returns,
                   std::uint64_t key, const Swarm& swarm) {
    for (std::size_t j = 0; j < swarm.particles; j += lanes) {
        Members m(swarm, j, key);
        redraw_diffusion(m, prior, transitions);
        redraw_jumps(m, prior, returns);
    }
}

/// A parameter from its unbounded coordinate: itself, its log2, or the log2 of its odds.
HESTONCORE_INLINE Floats bounded(std::size_t parameter, Floats z) {
    const Floats power = exp2(clamp(z, -40, 16));
    switch (parameter) {
        case row::mu:
        case row::jump_mean:
            return z;
        case row::kappa:
        case row::jump_rate:
            return power / (1 + power);
        case row::rho:
            return clamp((power - 1) / (power + 1), -0.9999F, 0.9999F);
        default:
            return power;
    }
}

inline void shrink(const detail::Shrinkage& kernel, std::uint64_t key, const Swarm& swarm) {
    for (std::size_t j = 0; j < swarm.particles; j += lanes) {
        Members m(swarm, j, key);
        std::array<Floats, detail::learned> noise{};
        for (Floats& z : noise) {
            z = m.normal();
        }
        for (std::size_t a = 0; a < detail::learned; ++a) {
            if (kernel.free[a]) {
                Floats z = (kernel.keep * m[row::memory + a]) + kernel.shift[a];
                for (std::size_t b = 0; b < detail::learned; ++b) {
                    z += kernel.root[a][b] * noise[b];
                }
                m.set(row::memory + a, z);
                m.set(a, bounded(a, z));
            }
        }
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
