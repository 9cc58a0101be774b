#include "risk/diffusion_paths.hpp"

#include <algorithm>
#include <numeric>

#include "base/parallel.hpp"
#include "hestoncore/simulate.hpp"
#include "model/continuous/step_scale.hpp"
#include "model/continuous/stepper.hpp"
#include "model/gain_bound.hpp"

namespace hestoncore::detail {
namespace {

constexpr std::size_t paths_per_task = 1024;

class DiffusionPaths final : public Paths {
   public:
    DiffusionPaths(std::span<const Diffusion> models, std::span<const double> states,
                   std::size_t each, KnownReader ahead)
        : steppers_(models.begin(), models.end()),
          ahead_(std::move(ahead)),
          each_(each),
          width_(models[0].factors.size()),
          totals_(each * models.size()) {
        const std::size_t starts = states.size() / (models.size() * width_);
        for (std::size_t path = 0; path < totals_.size(); ++path) {
            const std::size_t row = (path / each * starts) + (path % each % starts);
            const auto state = states.subspan(row * width_, width_);
            states_.insert(states_.end(), state.begin(), state.end());
        }
    }

    void advance(const Random& random, int threads) override {
        const double largest = largest_log_return();
        const Known known = ahead_.advance();
        std::vector<double> roots(steppers_.size());
        std::ranges::transform(steppers_, roots.begin(),
                               [&](const Stepper& own) { return root_scale(own.model(), known); });
        for_each_part(((size() - 1) / paths_per_task) + 1, threads, [&](std::size_t part) {
            Stream stream(random.split(part));
            const std::size_t end = std::min((part + 1) * paths_per_task, size());
            for (std::size_t path = part * paths_per_task; path < end; ++path) {
                const auto state = std::span(states_).subspan(path * width_, width_);
                const auto step =
                    steppers_[path / each_].advance(state, stream, roots[path / each_]);
                Total& total = totals_[path];
                total = {total.log_return + std::min(step.log_return, largest),
                         total.variance + step.variance, step.variance,
                         total.was_bounded || step.log_return > largest};
            }
        });
        ++steps_;
    }

    [[nodiscard]] std::size_t size() const override { return totals_.size(); }
    [[nodiscard]] double log_return(std::size_t path) const override {
        return totals_[path].log_return;
    }
    [[nodiscard]] bool was_bounded(std::size_t path) const override {
        return totals_[path].was_bounded;
    }
    [[nodiscard]] double variance(std::size_t path) const override { return totals_[path].latest; }
    [[nodiscard]] double mean_variance(std::size_t path) const override {
        return totals_[path].variance / steps_;
    }
    [[nodiscard]] double next_variance(std::size_t path) const override {
        const auto state = std::span(states_).subspan(path * width_, width_);
        return std::accumulate(state.begin(), state.end(), 0.0);
    }

   private:
    struct Total {
        double log_return = 0;
        double variance = 0;
        double latest = 0;
        bool was_bounded = false;
    };

    std::vector<Stepper> steppers_;
    KnownReader ahead_;
    std::size_t each_;
    std::size_t width_;
    double steps_ = 0;
    std::vector<Total> totals_;
    std::vector<double> states_;
};

}  // namespace

std::unique_ptr<Paths> diffusion_paths(std::span<const Diffusion> models,
                                       std::span<const double> states, std::size_t each,
                                       const KnownReader& ahead) {
    require_positive("the states", states);
    if (models.empty() || states.size() % (models.size() * models[0].factors.size()) != 0) {
        refuse("the states do not divide among the models");
    }
    return std::make_unique<DiffusionPaths>(models, states, each, ahead);
}

Forecast forecast_diffusion(std::span<const Diffusion> models, std::span<const double> states,
                            const ForecastSettings& settings, const Execution& execution) {
    require_count("the number of models", models.size(), 1, max_steps);
    const auto paths = diffusion_paths(models, states, paths_each(settings, models.size()));
    return follow(*paths, models.size(), settings, execution);
}

}  // namespace hestoncore::detail
