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
    // In the priors' units, the coefficients' precision is I + design' design.
    const Eigen::VectorXd sds = Column(prior_precisions.data(), count).cwiseSqrt().cwiseInverse();
    const Eigen::VectorXd roots = Column(precisions.data(), rows).cwiseSqrt();
    const Eigen::VectorXd seen = roots.cwiseProduct(Column(targets.data(), rows));
    const Eigen::MatrixXd design = roots.asDiagonal() *
                                   Eigen::Map<const Eigen::MatrixXd>(terms.data(), rows, count) *
                                   sds.asDiagonal();

    // With fewer targets than terms, I + design design' is the smaller matrix to factor.
    const bool is_wide = rows < count;
    const Eigen::MatrixXd side = is_wide ? design : Eigen::MatrixXd(design.transpose());
    Eigen::MatrixXd square = Eigen::MatrixXd::Identity(side.rows(), side.rows());
    Eigen::MatrixXd solved = is_wide ? design : square;
    square.selfadjointView<Eigen::Lower>().rankUpdate(side);
    const Eigen::LLT<Eigen::MatrixXd> factor(square);
    factor.matrixL().solveInPlace(solved);
    const Eigen::VectorXd pull = factor.solve(is_wide ? seen : Eigen::VectorXd(side * seen));
    const Eigen::VectorXd found =
        sds.cwiseProduct(is_wide ? Eigen::VectorXd(design.transpose() * pull) : pull);
    const Eigen::ArrayXd squares = solved.colwise().squaredNorm();
    const Eigen::ArrayXd used = is_wide ? squares : 1 - squares;
    return {{found.begin(), found.end()}, {used.begin(), used.end()}};
}

}  // namespace hestoncore::detail
