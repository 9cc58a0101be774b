#include "regression/ridge.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>

#include "base/checks.hpp"

namespace hestoncore::detail {

RidgeFit ridge_regression(std::span<const double> terms, std::span<const double> targets,
                          std::span<const double> precisions,
                          std::span<const double> prior_precisions) {
    if (precisions.size() != targets.size() ||
        terms.size() != targets.size() * prior_precisions.size()) {
        refuse("a regression needs each term at each target, and a precision for each of both");
    }
    using Column = Eigen::Map<const Eigen::VectorXd>;
    const auto rows = static_cast<Eigen::Index>(targets.size());
    const auto count = static_cast<Eigen::Index>(prior_precisions.size());
    const Column prior(prior_precisions.data(), count);
    const Eigen::VectorXd roots = Column(precisions.data(), rows).cwiseSqrt();
    const Eigen::MatrixXd design =
        roots.asDiagonal() * Eigen::Map<const Eigen::MatrixXd>(terms.data(), rows, count);

    Eigen::MatrixXd precision = prior.asDiagonal();
    precision.selfadjointView<Eigen::Lower>().rankUpdate(design.transpose());
    const Eigen::MatrixXd covariance =
        precision.llt().solve(Eigen::MatrixXd::Identity(count, count));
    const Eigen::VectorXd pull =
        design.transpose() * roots.cwiseProduct(Column(targets.data(), rows));
    const Eigen::VectorXd found = covariance * pull;
    return {{found.begin(), found.end()},
            static_cast<double>(count) - covariance.diagonal().dot(prior)};
}

}  // namespace hestoncore::detail
