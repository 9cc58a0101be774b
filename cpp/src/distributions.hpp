#pragma once

namespace hestoncore::detail {

double normal_cdf(double score);
double normal_quantile(double probability);

/// log(exp(a) + exp(b))
double log_sum(double a, double b);

/// Unlike std::lgamma, it writes to no global.
double log_gamma(double x);

/// The quantile of Gamma(shape, rate = shape) at the probability Phi(score), at least `tiny`.
double gamma_from_score(double shape, double score);

/// The inverse of `gamma_from_score`, held within ±8.
double gamma_to_score(double shape, double x);

}  // namespace hestoncore::detail
