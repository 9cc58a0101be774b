#pragma once

namespace hestoncore::detail {

/// Variances in units of theta are held within these bounds, and scaled inputs below the upper one.
inline constexpr double tiny = 1e-12;
inline constexpr double huge = 1e12;

double normal_cdf(double score);
double normal_quantile(double probability);

/// For a normal y: the mean of |exp(y) - exp(x)| where y is below x if `sign` is one, or above it
/// if that is minus one, and of zero elsewhere.
double normal_tail_excess(double mean, double sd, double x, double sign);

/// The normal score of a Student variable.
double student_normal_score(double degrees, double x);

/// log(exp(a) + exp(b))
double log_sum(double a, double b);

/// Unlike std::lgamma, it writes to no global.
double log_gamma(double x);

/// The quantile of Gamma(shape, rate = shape) at the probability Phi(score), at least `tiny`.
double gamma_at_normal_score(double shape, double score);

/// The inverse of `gamma_at_normal_score`, held within ±8.
double gamma_normal_score(double shape, double x);

}  // namespace hestoncore::detail
