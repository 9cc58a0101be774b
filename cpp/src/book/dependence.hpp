// How the assets' normal scores z move together: a Student copula with a moving correlation.
//
// Their covariance Q follows Engle, "Dynamic conditional correlation":
//
//   Q <- Q + (1 - decay) ((1 - share) R + share z z' - Q),      with R the long-run correlation.
//
// The market is the combination w'z with the most variance under R. Its surprise is
// x = w'z / sqrt(w'Qw), whose variance h moves faster, as in Glosten, Jagannathan and Runkle:
//
//   h <- 1 + memory (h - 1) + a (x² - h),      with a = after_fall if x < 0, or else after_rise.
//
// The copula's correlation is that of Q + (h - 1) Qw w'Q / w'Qw: a wild market ties assets closer.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace hestoncore::detail {

inline constexpr std::size_t max_assets = 5000;
/// Scores count as at most this far out, so that a misprint cannot swamp a correlation.
inline constexpr double farthest_score = 5;

struct Dynamics {
    double degrees;
    double share;
    double decay;
    double memory;
    double after_fall;
    double after_rise;
};

/// Tables are square, and stored row after row.
struct Dependence {
    /// Starts in the long run.
    Dependence(const Dynamics& given, std::vector<double> correlation, std::vector<double> weights);

    [[nodiscard]] std::size_t size() const { return market.size(); }

    /// NaN is a missing score, whose products count as what Q expects.
    void update(std::span<const double> scores);

    /// Of the expected covariance, averaged over so many steps ahead.
    [[nodiscard]] std::vector<double> correlation(std::size_t horizon) const;

    Dynamics dynamics;
    std::vector<double> long_run;  ///< R
    std::vector<double> market;    ///< w
    std::vector<double> current;   ///< Q
    double market_variance = 1;    ///< h
};

}  // namespace hestoncore::detail
