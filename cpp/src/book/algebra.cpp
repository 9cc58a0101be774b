#include "book/algebra.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <cmath>

namespace hestoncore::detail {
namespace {

using Dense = Eigen::MatrixXd;
using DenseColumn = Eigen::VectorXd;

/// Every direction gets this much variance, so that exact twins have a root.
constexpr double least_variance = 1e-10;

Eigen::Map<const Dense> square(std::span<const double> table) {
    const auto n = static_cast<Eigen::Index>(std::llround(std::sqrt(table.size())));
    return {table.data(), n, n};
}

std::vector<double> values_of(const Dense& table) {
    return {table.data(), table.data() + table.size()};
}

/// A table that is not positive definite, as a saved one may be, first loses its negative part.
Eigen::LLT<Dense> factorised(Dense table) {
    table.diagonal() *= 1 + least_variance;
    Eigen::LLT<Dense> found(table);
    if (found.info() != Eigen::Success) {
        const Eigen::SelfAdjointEigenSolver<Dense> spectrum(table);
        const DenseColumn& values = spectrum.eigenvalues();
        Dense root = spectrum.eigenvectors() *
                     values.cwiseMax(least_variance * values.maxCoeff()).cwiseSqrt().asDiagonal();
        root.rowwise().normalize();
        root.array().colwise() *= table.diagonal().array().sqrt();
        found.compute(Dense(root * root.transpose()));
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
