#include "estimators/augmentation/augmentation.hpp"

#include <algorithm>
#include <numeric>

#include "base/checks.hpp"
#include "base/parallel.hpp"

namespace hestoncore::detail {
namespace {

/// Maps one factor's variance to the whole line, given the one before.
class Coordinate {
   public:
    /// `sd` is the standard deviation of the variance's root, and `scale` the root's usual size.
    Coordinate(double sd, double nu, double scale)
        : sd_(sd),
          nu_(nu),
          anchor_((1 - nu) * scale),
          unit_(std::pow(sd, nu) * std::pow(scale / 10, 1 - nu)),
          barrier_(unit_ * unit_ / 10) {}

    [[nodiscard]] double of(double value, double expected) const {
        // The barrier's term takes the roots near zero to minus infinity, so no move leaves them.
        const double root = std::sqrt(value);
        return (root - (barrier_ / root) - shift(expected)) / unit_;
    }

    [[nodiscard]] double value(double coordinate, double expected) const {
        const double q = (coordinate * unit_) + shift(expected);
        const double sum = std::abs(q) + std::sqrt((q * q) + (4 * barrier_));
        const double root = q > 0 ? sum / 2 : 2 * barrier_ / sum;
        return root * root;
    }

    /// Of the value in the coordinate.
    [[nodiscard]] double log_slope(double value) const {
        return std::log(2 * unit_ * std::sqrt(value) / (1 + (barrier_ / value)));
    }

   private:
    [[nodiscard]] double shift(double expected) const {
        return anchor_ + (nu_ * expected / std::sqrt(expected + (sd_ * sd_)));
    }

    double sd_;
    double nu_;
    double anchor_;
    double unit_;
    double barrier_;
};

/// Calls `visit(index, coordinate, expected)` for each entry of a path, which it may set.
template <class Visit>
void walk(const Factors& factors, double nu, double scale, const std::vector<double>& path,
          const Visit& visit) {
    const std::size_t count = factors.size();
    for (std::size_t i = 0; i < count; ++i) {
        const SquareRoot& process = factors[i];
        visit(i, Coordinate(std::sqrt(process.unit()) / 2, nu, scale),
              process.unit() * process.shape());
        const Coordinate later(process.root_sd(), nu, scale);
        for (std::size_t at = count + i; at < path.size(); at += count) {
            visit(at, later, process.expected(path[at - count]));
        }
    }
}

double log_joint(const Factors& factors, std::span<const double> path,
                 std::span<const double> log_returns) {
    const std::size_t count = factors.size();
    double total = 0;
    for (std::size_t i = 0; i < count; ++i) {
        total += factors[i].log_stationary(path[i]);
    }
    for (std::size_t k = 0; k < log_returns.size(); ++k) {
        const Bridge sum = factors.bridge(path.subspan(k * count), path.subspan((k + 1) * count));
        total += sum.log_density + factors.log_density(sum, log_returns[k]);
    }
    return total;
}

/// Single-site Metropolis on one path, which keeps each step's bridges.
class Sweeper {
   public:
    Sweeper(const Diffusion& model, std::span<double> path, std::span<const double> log_returns)
        : factors_(model), count_(factors_.size()), path_(path), log_returns_(log_returns) {
        for (std::size_t at = 0; at + count_ < path.size(); ++at) {
            bridges_.push_back(factors_[at % count_].bridge(path[at], path[at + count_]));
        }
        for (std::size_t at = 0; at < bridges_.size(); at += count_) {
            log_densities_.push_back(log_density(at, bridges_[at]));
        }
    }

    void propose(std::size_t at, Stream& stream) {
        const SquareRoot& process = factors_[at % count_];
        const double rho = factors_.model().rho;
        const double reach = 2 * process.root_sd() * std::sqrt(1 - (rho * rho));
        const double root = std::sqrt(path_[at]) + (reach * stream.normal());
        const double value = root * root;
        const std::size_t step = at / count_;
        const bool first = step == 0;
        const bool last = at >= bridges_.size();
        const Bridge before = first ? Bridge{} : process.bridge(path_[at - count_], value);
        const Bridge after = last ? Bridge{} : process.bridge(value, path_[at + count_]);
        const double earlier =
            first ? process.log_stationary(value) : log_density(at - count_, before);
        const double later = last ? 0 : log_density(at, after);
        const double old = (first ? process.log_stationary(path_[at]) : log_densities_[step - 1]) +
                           (last ? 0 : log_densities_[step]);
        if (!(earlier + later + (std::log(value / path_[at]) / 2) + stream.exponential() > old)) {
            return;
        }
        path_[at] = value;
        if (!first) {
            bridges_[at - count_] = before;
            log_densities_[step - 1] = earlier;
        }
        if (!last) {
            bridges_[at] = after;
            log_densities_[step] = later;
        }
    }

   private:
    /// A step's log density, with one factor's bridge replaced.
    [[nodiscard]] double log_density(std::size_t at, Bridge sum) const {
        const std::size_t step = at / count_;
        for (std::size_t other = step * count_; other < (step + 1) * count_; ++other) {
            if (other != at) {
                sum += bridges_[other];
            }
        }
        return sum.log_density + factors_.log_density(sum, log_returns_[step]);
    }

    Factors factors_;
    std::size_t count_;
    std::span<double> path_;
    std::span<const double> log_returns_;
    std::vector<Bridge> bridges_;
    std::vector<double> log_densities_;
};

}  // namespace

AugmentedPaths::AugmentedPaths(std::span<const double> log_returns,
                               std::span<const Diffusion> models, const FactorSettings& settings,
                               const Execution& execution)
    : log_returns_(log_returns.begin(), log_returns.end()), paths_(models.size()) {
    require_count("chains", models.size(), 1, 1024);
    const double squares =
        std::inner_product(log_returns.begin(), log_returns.end(), log_returns.begin(), 0.0);
    scale_ =
        std::sqrt(squares / (static_cast<double>(log_returns.size() * models[0].factors.size()) *
                             models[0].dt));
    for_each_task(models.size(), execution, [&](std::size_t chain) {
        const auto filter = filtered(log_returns, models[chain], settings, execution);
        Stream stream(Random(settings.seed).split(chain));
        std::vector<Position> positions(log_returns.size() + 1);
        filter->draw_back(log_returns, 1, stream, [&](std::size_t step, auto moves) {
            positions[step] = moves[0].from;
            positions[step + 1] = moves[0].to;
        });
        for (const Position& position : positions) {
            for (std::size_t i = 0; i < filter->factors().size(); ++i) {
                paths_[chain].push_back(filter->nodes(i).value(position[i]));
            }
        }
    });
}

void AugmentedPaths::sweep(std::span<const Diffusion> models, std::size_t sweeps,
                           std::uint64_t seed, const Execution& execution) {
    require_count("models", models.size(), paths_.size(), paths_.size());
    for_each_task(paths_.size(), execution, [&](std::size_t chain) {
        Sweeper sweeper(models[chain], paths_[chain], log_returns_);
        Stream stream(Random(seed).split(chain));
        for (std::size_t i = 0; i < sweeps * paths_[chain].size(); ++i) {
            sweeper.propose(i % paths_[chain].size(), stream);
        }
    });
}

std::vector<std::size_t> AugmentedPaths::move(std::span<const Diffusion> candidates,
                                              std::span<const double> bonus, double nu,
                                              const Execution& execution) {
    const std::size_t each = candidates.size() / paths_.size();
    require_count("bonuses", bonus.size(), std::max(each, std::size_t{1}) * paths_.size(),
                  candidates.size());
    std::vector<std::size_t> chosen(paths_.size());
    for_each_task(paths_.size(), execution, [&](std::size_t chain) {
        std::vector<double>& path = paths_[chain];
        std::vector<double> held(path.size());
        walk(Factors(candidates[chain * each]), nu, scale_, path,
             [&](std::size_t at, const Coordinate& map, double expected) {
                 held[at] = map.of(path[at], expected);
             });
        std::vector<double> trial(path.size());
        double best = -HUGE_VAL;
        for (std::size_t c = 0; c < each; ++c) {
            double log_target = bonus[(chain * each) + c];
            if (!std::isfinite(log_target) || !is_possible(candidates[(chain * each) + c])) {
                continue;
            }
            const Factors factors(candidates[(chain * each) + c]);
            walk(factors, nu, scale_, trial,
                 [&](std::size_t at, const Coordinate& map, double expected) {
                     trial[at] = map.value(held[at], expected);
                     log_target += map.log_slope(trial[at]);
                 });
            log_target += log_joint(factors, trial, log_returns_);
            if (log_target > best) {
                best = log_target;
                chosen[chain] = c;
                path = trial;
            }
        }
    });
    return chosen;
}

}  // namespace hestoncore::detail
