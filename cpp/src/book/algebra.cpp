#include "book/algebra.hpp"

#include <Eigen/Cholesky>
#include <cmath>

namespace hestoncore::detail {
namespace {

using Dense = Eigen::MatrixXd;
using DenseColumn = Eigen::VectorXd;

/// Every table is shrunk by at least this power of ten, so that exact twins have a root.
constexpr int least_shrinkage_power = -10;

Eigen::Map<const Dense> square(std::span<const double> table) {
    const auto n = static_cast<Eigen::Index>(std::llround(std::sqrt(table.size())));
    return {table.data(), n, n};
}

std::vector<double> values_of(const Dense& table) {
    return {table.data(), table.data() + table.size()};
}

/// A table that is not positive definite, as one from an older file may be, is shrunk toward its
/// diagonal until it is.
Eigen::LLT<Dense> factorised(const Dense& table) {
    Eigen::LLT<Dense> found;
    for (int power = least_shrinkage_power; power <= 0; ++power) {
        Dense shrunk = (1 - std::pow(10, power)) * table;
        shrunk.diagonal() = table.diagonal();
        if (found.compute(shrunk).info() == Eigen::Success) {
            break;
        }
    }
    return found;
}

std::vector<double> inverse_of(const Dense& table) {
    return values_of(factorised(table).solve(Dense::Identity(table.rows(), table.rows())));
}

}  // namespace

std::vector<double> lower_root(std::span<const double> correlation,
                               std::span<const std::size_t> order) {
    // The upper factor, column after column, is the lower one row after row.
    return values_of(factorised(square(correlation)(order, order)).matrixU());
}

// With P the inverse of the correlations, m the missing scores and o the others, the covariance is
// the inverse of P[m, m], and the mean is minus that times P[m, o] z[o].
std::shared_ptr<const GapFiller> GapFiller::for_gaps(std::span<const double> correlation,
                                                     const std::vector<std::size_t>& missing,
                                                     std::shared_ptr<const GapFiller> last) {
    if (last && last->missing_ == missing) {
        return last;
    }
    auto found = std::make_shared<GapFiller>();
    found->precision_ =
        last ? last->precision_
             : std::make_shared<std::vector<double>>(inverse_of(square(correlation)));
    found->assets_ = static_cast<std::size_t>(square(correlation).rows());
    found->missing_ = missing;
    found->covariance_ = inverse_of(square(*found->precision_)(missing, missing));
    return found;
}

void GapFiller::fill(std::span<double> scores) const {
    const Eigen::Map<const DenseColumn> z(scores.data(), std::ssize(scores));
    DenseColumn pulls(std::ssize(missing_));
    for (Eigen::Index k = 0; const std::size_t i : missing_) {
        pulls[k++] = -square(*precision_).col(static_cast<Eigen::Index>(i)).dot(z);
    }
    for (Eigen::Index k = 0; const std::size_t i : missing_) {
        scores[i] = square(covariance_).col(k++).dot(pulls);
    }
}

void GapFiller::add_doubt(double factor, std::span<double> table) const {
    const std::size_t m = missing_.size();
    for (std::size_t i = 0; i < m; ++i) {
        for (std::size_t j = 0; j < m; ++j) {
            table[(missing_[i] * assets_) + missing_[j]] +=
                factor * (covariance_[(i * m) + j] + covariance_[(j * m) + i]) / 2;
        }
    }
}

}  // namespace hestoncore::detail
