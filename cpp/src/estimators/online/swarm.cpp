#include "estimators/online/swarm.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "hestoncore/resample.hpp"

namespace hestoncore::detail {
namespace {

/// The share of a particle's distance from the mean that Liu and West's kernel keeps, at their
/// discount of 0.99.
constexpr double keep = ((3 * 0.99) - 1) / (2 * 0.99);

using Square = Eigen::Matrix<double, learned, learned>;

auto row_of(const Swarm& swarm, std::size_t row) {
    return Eigen::Map<const Eigen::ArrayXf>(swarm.at(row, 0),
                                            static_cast<Eigen::Index>(swarm.particles));
}

void resample(const Swarm& swarm, std::size_t rows, double shift) {
    const std::size_t count = swarm.particles;
    const std::vector<double> weights(swarm.at(row::weight, 0), swarm.at(row::weight, count));
    std::vector<double> points(count);
    for (std::size_t j = 0; j < count; ++j) {
        points[j] = (static_cast<double>(j) + shift) / static_cast<double>(count);
    }
    const std::vector<std::int64_t> chosen = ancestors(weights, points);
    std::vector<float> old(count);
    for (std::size_t row = 0; row < rows; ++row) {
        std::copy_n(swarm.at(row, 0), count, old.begin());
        std::ranges::transform(chosen, swarm.at(row, 0),
                               [&](std::int64_t j) { return old[static_cast<std::size_t>(j)]; });
    }
}

/// The kernel that keeps the swarm's mean and covariance.
Shrinkage shrinkage(const Swarm& swarm, const std::array<bool, learned>& free) {
    const auto count = static_cast<Eigen::Index>(swarm.particles);
    Eigen::Matrix<float, Eigen::Dynamic, learned> z =
        Eigen::Map<const Eigen::Matrix<float, Eigen::Dynamic, learned>>(swarm.at(row::memory, 0),
                                                                        count, learned);
    Shrinkage kernel{static_cast<float>(keep), {}, {}, free};
    Square covariance;
    for (int a = 0; a < covariance.rows(); ++a) {
        const float mean = z.col(a).mean();
        z.col(a).array() -= mean;
        kernel.shift[a] = static_cast<float>((1 - keep) * mean);
        for (int b = 0; b <= a; ++b) {
            covariance(a, b) = covariance(b, a) =
                z.col(a).dot(z.col(b)) / static_cast<double>(count);
        }
        // A ridge keeps the factor real when few particles are distinct.
        covariance(a, a) = (covariance(a, a) * 1.00001) + 1e-30;
    }
    const Square root = (covariance * (1 - (keep * keep))).llt().matrixL();
    for (int a = 0; a < root.rows(); ++a) {
        for (int b = 0; b <= a; ++b) {
            kernel.root[a][b] = std::isfinite(root(a, b)) ? static_cast<float>(root(a, b)) : 0;
        }
    }
    return kernel;
}

SwarmFigures step_swarm(const Swarm& swarm, const SwarmSettings& settings, const SwarmData& data,
                        std::size_t k, const Random& random) {
    const OnlineKernels& kernel = online_kernels();
    const SwarmMethod method = settings.method;
    const std::uint64_t before = data.steps_before + k;
    SwarmStep step{.log_return = static_cast<float>(data.log_returns[k]),
                   .convexity = settings.convexity,
                   .keeps_statistics =
                       method == SwarmMethod::storvik || method == SwarmMethod::particle_learning,
                   .knows_variance = !data.variance.empty(),
                   .knows_jump = !data.jumps.empty(),
                   .variance = data.variance.empty() ? 0 : static_cast<float>(data.variance[k]),
                   .jump = data.jumps.empty() ? 0 : static_cast<float>(data.jumps[k]),
                   .key = 0};
    const auto move = [&] {
        step.key = random.bits(1);
        kernel.draw_jumps(step, swarm);
        if (!step.knows_variance) {
            step.key = random.bits(2);
            kernel.transit(step, swarm);
        }
    };
    // A known variance arrives with its own return, one step after a hidden one is drawn.
    if (step.knows_variance && before > 0) {
        kernel.transit(step, swarm);
    } else if (step.knows_variance) {
        std::fill_n(swarm.at(row::variance, 0), swarm.particles, step.variance);
    }
    const SwarmWeights weights = kernel.weigh(step, swarm);

    // Storvik's filter moves and then resamples. The others resample first, so that copies of one
    // particle move apart.
    if (method == SwarmMethod::storvik) {
        move();
    }
    resample(swarm, method == SwarmMethod::uniform ? row::weight : row::count, random.uniform(0));
    if (method != SwarmMethod::storvik) {
        move();
    }
    if (step.keeps_statistics) {
        const auto returns = static_cast<float>(before + 1);
        kernel.redraw(settings.prior, returns - (step.knows_variance ? 1.0F : 0.0F), returns,
                      random.bits(3), swarm);
    } else if (method == SwarmMethod::liu_west) {
        kernel.shrink(shrinkage(swarm, settings.prior.free), random.bits(3), swarm);
    }

    SwarmFigures figures{};
    for (std::size_t i = 0; i < learned; ++i) {
        const auto offsets = row_of(swarm, i) - *swarm.at(i, 0);
        const float mean = offsets.mean();
        figures.parameter_means[i] = static_cast<double>(*swarm.at(i, 0)) + mean;
        figures.parameter_variances[i] = (offsets - mean).square().mean();
    }
    figures.variance = weights.variance / weights.total;
    figures.jump_probability = weights.jumps / weights.total;
    figures.log_density = (std::numbers::ln2 * weights.peak) +
                          std::log(weights.total / static_cast<double>(swarm.particles));
    return figures;
}

}  // namespace

std::vector<SwarmFigures> advance(std::span<const Swarm> swarms, const SwarmSettings& settings,
                                  const SwarmData& data, const Execution& execution) {
    require_finite("log_returns", data.log_returns);
    const std::size_t steps = data.log_returns.size();
    for (const auto& known : {data.variance, data.jumps}) {
        require_count("the number of known states", known.size(), known.empty() ? 0 : steps, steps);
    }
    std::vector<SwarmFigures> figures(swarms.size() * steps);
    for_each_task(swarms.size(), execution, [&](std::size_t i) {
        const Random own = Random(settings.seed).split(i);
        for (std::size_t k = 0; k < steps; ++k) {
            poll(execution);
            figures[(i * steps) + k] =
                step_swarm(swarms[i], settings, data, k, own.split(data.steps_before + k));
        }
    });
    return figures;
}

}  // namespace hestoncore::detail
