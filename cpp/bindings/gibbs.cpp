// The hidden paths of a Gibbs run, one per chain. Python draws the parameters.
#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "bindings.hpp"
#include "estimators/gibbs/hidden_path.hpp"
#include "models.hpp"

namespace hestoncore::bindings {
namespace {

using detail::PathStatistics;

/// Each array has a row per chain.
Record name_statistics(const std::vector<PathStatistics>& chains) {
    const auto column = [&](const auto& figure) { return to_table(gather(chains, figure), 1); };
    const auto regressed = [&](double JointRegression::* figure) {
        return column([figure](const PathStatistics& s) { return s.regression.*figure; });
    };
    std::vector<double> coefficients;
    std::vector<double> precision;
    for (const PathStatistics& chain : chains) {
        const JointRegression& r = chain.regression;
        coefficients.insert(coefficients.end(), r.coefficients.begin(), r.coefficients.end());
        precision.insert(precision.end(), r.precision.begin(), r.precision.end());
    }
    return Record()
        .add("coefficients", to_table(std::move(coefficients), 3))
        .add("precision", to_array(std::move(precision)).reshape({-1, 3, 3}))
        .add("squares", regressed(&JointRegression::squares))
        .add("drift", regressed(&JointRegression::drift))
        .add("drift_precision", regressed(&JointRegression::drift_precision))
        .add("first_variance", column(&PathStatistics::first_variance))
        .add("jump_count", column(&PathStatistics::jump_count))
        .add("jump_sum", column(&PathStatistics::jump_sum))
        .add("jump_squares", column(&PathStatistics::jump_squares));
}

class HiddenPaths {
   public:
    HiddenPaths(const Array& returns, detail::Guide guide, std::size_t chains,
                std::size_t particles)
        : returns_(copy("log_returns", returns)),
          guide_(std::move(guide)),
          filters_(chains, detail::ConditionalFilter(particles)),
          paths_(chains) {}

    /// A jump of zero is none.
    void set(std::size_t chain, const Array& unreflected, const Array& jumps) {
        detail::HiddenPath& path = paths_.at(chain) = {copy("unreflected", unreflected), {}};
        for (const double jump : view("jumps", jumps)) {
            path.jumps.push_back(jump == 0 ? std::nullopt : std::optional(jump));
        }
    }

    /// Redraws each path under its chain's model.
    Record redraw(const Models& models, std::uint64_t seed, int threads) {
        detail::require_count("the number of models", models.all.size(), paths_.size(),
                              paths_.size());
        std::vector<PathStatistics> statistics(paths_.size());
        run_on_worker(threads, [&](const Execution& execution) {
            detail::for_each_task(paths_.size(), execution, [&](std::size_t i) {
                filters_[i].redraw(returns_, models.all[i], guide_, detail::Random(seed).bits(i),
                                   execution, paths_[i]);
                statistics[i] = detail::path_statistics(returns_, paths_[i], models.all[i].dt);
            });
        });
        return name_statistics(statistics).add("steps", static_cast<double>(returns_.size()));
    }

    /// Takes the same number of candidates for each chain, and returns the choices.
    std::vector<std::size_t> move(const Models& candidates, const Array& bonuses, int threads) {
        const std::span<const detail::FullModel> models = candidates.all;
        const auto bonus = view("bonus", bonuses);
        detail::require_count("the number of bonuses", bonus.size(), models.size(), models.size());
        std::vector<std::size_t> chosen(paths_.size());
        run_on_worker(threads, [&](const Execution& execution) {
            detail::for_each_task(paths_.size(), execution, [&](std::size_t i) {
                const std::size_t each = models.size() / paths_.size();
                chosen[i] = detail::move_with_parameters(returns_, models.subspan(i * each, each),
                                                         bonus.subspan(i * each, each), paths_[i]);
            });
        });
        return chosen;
    }

   private:
    std::vector<double> returns_;
    detail::Guide guide_;
    std::vector<detail::ConditionalFilter> filters_;
    std::vector<detail::HiddenPath> paths_;
};

}  // namespace

void bind_gibbs(const py::module_& m) {
    py::class_<HiddenPaths>(m, "HiddenPaths")
        .def(py::init<const Array&, detail::Guide, std::size_t, std::size_t>(), "log_returns"_a,
             "guide"_a, "chains"_a, "particles"_a)
        .def("set", &HiddenPaths::set, "chain"_a, "unreflected"_a, "jumps"_a)
        .def("redraw", &HiddenPaths::redraw, "models"_a, "seed"_a, "threads"_a)
        .def("move", &HiddenPaths::move, "candidates"_a, "bonus"_a, "threads"_a);
}

}  // namespace hestoncore::bindings
