#pragma once

namespace hestoncore::detail {

/// Variances in units of theta are held within these bounds, and scaled inputs below the upper one.
inline constexpr double tiny = 1e-12;
inline constexpr double huge = 1e12;

double normal_cdf(double score);
double normal_quantile(double probability);

/// log(exp(a) + exp(b))
double log_sum(double a, double b);

/// Unlike std::lgamma, it writes to no global.
double log_gamma(double x);

/// The quantile of Gamma(shape, rate = shape) at the probability Phi(score), at least `tiny`.
double gamma_at_normal_score(double shape, double score);

/// The inverse of `gamma_at_normal_score`, held within ±8.
double gamma_normal_score(double shape, double x);

}  // namespace hestoncore::detail
