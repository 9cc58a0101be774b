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
//
// Markets that close at different hours share some of a step's news with the next step. Over H
// steps, that multiplies the variance of a few combinations of the scores by 1 + (1 - 1/H) lag.
#pragma once

#include <cstddef>
#include <memory>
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

/// A combination weights' z, on which the scores have these loads.
struct Lagged {
    /// Twice its autocorrelation.
    double lag;
    std::vector<double> weights;
    std::vector<double> loads;
};

class GapFiller;

/// Tables are square, and stored row after row.
struct Dependence {
    /// Starts in the long run.
    Dependence(const Dynamics& given, std::vector<double> correlation, std::vector<double> weights);

    [[nodiscard]] std::size_t size() const { return market.size(); }

    void add(Lagged combination);

    /// NaN is a missing score, whose products count as R predicts them from the other scores.
    void update(std::span<const double> scores);

    /// Of the scores' sums over so many steps ahead.
    [[nodiscard]] std::vector<double> correlation(std::size_t horizon) const;

    Dynamics dynamics;
    std::vector<double> long_run;  ///< R
    std::vector<double> market;    ///< w
    std::vector<double> current;   ///< Q
    double market_variance = 1;    ///< h
    std::vector<Lagged> lagged;

   private:
    /// For the latest scores that had any missing.
    std::shared_ptr<const GapFiller> filler_;
};

}  // namespace hestoncore::detail
