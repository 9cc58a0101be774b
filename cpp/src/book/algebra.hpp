// The matrix work on a book's correlations. Tables are square, and stored row after row.
#pragma once

#include <memory>
#include <span>
#include <vector>

namespace hestoncore::detail {

/// Returns the lower triangular L with L L' the correlations, the assets taken in `order`.
std::vector<double> lower_root(std::span<const double> correlation,
                               std::span<const std::size_t> order);

/// The normal law of some missing scores, given the others.
class GapFiller {
   public:
    /// `last` may be null, or one for the same correlations, whose work is reused.
    static std::shared_ptr<const GapFiller> for_gaps(std::span<const double> correlation,
                                                     const std::vector<std::size_t>& missing,
                                                     std::shared_ptr<const GapFiller> last);

    /// Replaces the missing scores, which must be zero, by their means.
    void fill(std::span<double> scores) const;
    /// Adds a multiple of their covariance to a table of all the assets.
    void add_doubt(double factor, std::span<double> table) const;

   private:
    std::shared_ptr<const std::vector<double>> precision_;
    std::size_t assets_ = 0;
    std::vector<std::size_t> missing_;
    std::vector<double> covariance_;
};

}  // namespace hestoncore::detail
