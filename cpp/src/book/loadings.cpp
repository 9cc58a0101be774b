#include "book/loadings.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "support/random.hpp"

namespace hestoncore::detail {
namespace {

using Dense = Eigen::MatrixXd;
using Column = Eigen::VectorXd;
using Spectrum = Eigen::SelfAdjointEigenSolver<Dense>;

/// Passes of subspace iteration. A component that is slow to emerge is no larger than the rest.
constexpr int passes = 5;
/// Directions with less than this share of the largest variance count as having none.
constexpr double negligible = 1e-10;

/// Returns A with A A' the pseudo-inverse of a symmetric table.
Dense inverse_root(const Dense& table) {
    const Spectrum spectrum(table);
    Dense root = spectrum.eigenvectors();
    const Column& values = spectrum.eigenvalues();
    for (Eigen::Index j = 0; j < root.cols(); ++j) {
        root.col(j) *= values[j] > negligible * values.maxCoeff() ? 1 / std::sqrt(values[j]) : 0;
    }
    return root;
}

Dense product(const Dense& a, const Dense& b) { return a * b; }

/// Orthonormal columns that span the largest principal components.
Dense leading_space(const Dense& table, Eigen::Index count) {
    Dense basis = Dense::Identity(table.rows(), count);
    if (count < table.rows()) {
        const Random random(0);
        for (Eigen::Index k = 0; k < basis.size(); ++k) {
            basis(k) = random.uniform(static_cast<std::uint64_t>(k)) - 0.5;
        }
        for (int pass = 0; pass < passes; ++pass) {
            basis = product(table, basis);
            basis = product(basis, inverse_root(product(basis.transpose(), basis)));
        }
    }
    return basis;
}

/// Returns A with A A' a symmetric table, less `floor` in each of its principal components.
Dense root_above(const Dense& table, double floor) {
    const Spectrum spectrum(table);
    Dense root = spectrum.eigenvectors();
    for (Eigen::Index j = 0; j < root.cols(); ++j) {
        root.col(j) *= std::sqrt(std::max(spectrum.eigenvalues()[j] - floor, 0.0));
    }
    return root;
}

}  // namespace

Loadings factorise(std::span<const double> correlation, std::size_t assets, double degrees) {
    const std::size_t factors = std::min(assets, most_components);
    const auto n = static_cast<Eigen::Index>(assets);
    const auto k = static_cast<Eigen::Index>(factors);
    const Dense table = Eigen::Map<const Dense>(correlation.data(), n, n);
    const Dense basis = leading_space(table, k);
    const Dense inner = product(basis.transpose(), product(table, basis));
    // As in Tipping and Bishop, "Probabilistic principal component analysis", the assets' own
    // parts add the other components' mean variance to the leading ones too.
    const double rest = n > k ? (table.trace() - inner.trace()) / static_cast<double>(n - k) : 0;
    Dense common = product(basis, root_above(inner, std::max(rest, 0.0))).transpose();
    std::vector<double> own;
    for (Eigen::Index i = 0; i < n; ++i) {
        // Gaps in the history can leave a table that is not quite positive definite.
        const double explained = common.col(i).squaredNorm();
        common.col(i) /= std::sqrt(std::max(explained, 1.0));
        own.push_back(std::sqrt(std::max(1 - explained, 0.0)));
    }
    return {factors, degrees,
            degrees, {common.data(), common.data() + common.size()},
            own,     std::vector<double>(assets)};
}

// With B the given assets' rows and S = B B' + their own variances, the factors have the mean
// B' S^-1 x and the covariance I - B' S^-1 B. The spread gains x' S^-1 x.
Loadings conditioned(const Loadings& before, std::span<const std::size_t> assets,
                     std::span<const double> values) {
    const auto k = static_cast<Eigen::Index>(before.factors);
    const auto given = std::ssize(assets);
    const Dense common = Eigen::Map<const Dense>(before.common.data(), k, std::ssize(before.own));
    Dense rows(given, k);
    Dense covariance = Dense::Zero(given, given);
    for (Eigen::Index i = 0; i < given; ++i) {
        const std::size_t asset = assets[static_cast<std::size_t>(i)];
        rows.row(i) = common.col(static_cast<Eigen::Index>(asset));
        covariance(i, i) = before.own[asset] * before.own[asset];
    }
    const Dense whiten = inverse_root(covariance + product(rows, rows.transpose())).transpose();
    const Dense x = product(whiten, Eigen::Map<const Dense>(values.data(), given, 1));
    rows = product(whiten, rows);
    const Dense left = Dense::Identity(k, k) - product(rows.transpose(), rows);
    const Dense after = product(root_above(left, 0).transpose(), common);
    const Dense shift = product(common.transpose(), product(rows.transpose(), x));
    return {before.factors,
            before.degrees + static_cast<double>(given),
            before.spread + x.squaredNorm(),
            {after.data(), after.data() + after.size()},
            before.own,
            {shift.data(), shift.data() + shift.size()}};
}

}  // namespace hestoncore::detail
