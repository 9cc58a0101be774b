#include "risk/tracker/state.hpp"

#include <cmath>

#include "base/checks.hpp"
#include "model/continuous/step_scale.hpp"

namespace hestoncore::detail {
namespace {

template <class Model>
std::span<const Model> counted(std::span<const Model> models) {
    require_count("the number of models", models.size(), 1, max_tracked_models);
    return models;
}

}  // namespace

Diffusion in_continuous_time(const FullModel& model, double beta) {
    const Params& p = model.params;
    validate(p);
    require_positive("dt", model.dt);
    return {Family::heston,
            model.dt,
            p.mu,
            beta,
            p.rho,
            {{p.kappa, p.theta, p.sigma}},
            {p.jump_rate, p.jump_mean, p.jump_sd},
            step_scale(model)};
}

TrackerState::TrackerState(std::span<const FullModel> given, const TrackerSettings& settings,
                           bool will_be_restored)
    : filters(ParticleFilters(counted(given), settings, will_be_restored)),
      base_models(given.begin(), given.end()),
      latest{std::get<ParticleFilters>(filters).current_variance()} {
    for (const FullModel& model : given) {
        reader.parts |= model.part_set;
    }
}

TrackerState::TrackerState(std::span<const Diffusion> given, std::optional<double> start)
    : filters(NodeFilters(counted(given), start)),
      latest{std::get<NodeFilters>(filters).current_variance()} {
    for (const Diffusion& m : given) {
        const auto [kappa, theta, sigma] = m.factors[0];
        const auto [rate, mean, sd] = m.jumps;
        base_models.push_back({{m.mu, kappa, theta, sigma, m.rho, rate, mean, sd}, m.dt, start});
        reader.parts |= m.scale ? m.scale->model.part_set : 0;
    }
}

Step::Kind TrackerState::update(const Row& row) {
    StepReader next = reader;
    const Step step = next.read(row);
    if (step.kind == Step::Kind::unchanged) {
        latest = std::get<ParticleFilters>(filters).observe_with(step.measured, step.observation);
    } else if (step.kind != Step::Kind::none) {
        latest = std::visit(
            [&](auto& own) {
                return step.kind == Step::Kind::missing
                           ? own.skip(step.observation.known, step.missing)
                           : own.observe(step.observation, step.missing);
            },
            filters);
    }
    reader = std::move(next);
    return step.kind;
}

double TrackerState::surprise(const Row& next) const {
    require_positive("the price", next.close);
    if (!reader.close) {
        return 0;
    }
    const double steps = static_cast<double>(reader.missing) + 1;
    const double log_return = std::log(next.close) - std::log(*reader.close);
    return next_return(next.time)->normal_score(log_return / std::sqrt(steps));
}

std::shared_ptr<const ReturnMixture> TrackerState::next_return(double time) const {
    return next_return(reader.known.next(time));
}

std::shared_ptr<const ReturnMixture> TrackerState::next_return(const Known& known) const {
    return std::visit([&](const auto& own) { return own.next_return(known); }, filters);
}

Forecast TrackerState::forecast(const ForecastSettings& settings,
                                const Execution& execution) const {
    return follow(*paths(settings), base_models.size(), settings, execution);
}

std::unique_ptr<Paths> TrackerState::paths(const ForecastSettings& settings) const {
    const std::size_t each = paths_each(settings, base_models.size());
    return std::visit([&](const auto& own) { return own.paths(each, reader.known); }, filters);
}

double TrackerState::current_variance() const {
    return std::visit([](const auto& own) { return own.current_variance(); }, filters);
}

std::vector<FullModel::Named> TrackerState::parameters(std::size_t model) const {
    if (is_continuous()) {
        const auto& scale = std::get<NodeFilters>(filters).chain(model).factors().model().scale;
        FullModel whole = scale ? scale->model : FullModel(base_models[model]);
        whole.params = base_models[model].params;
        return whole.parameters(reader.parts);
    }
    return std::get<ParticleFilters>(filters).models[model].parameters(reader.parts);
}

}  // namespace hestoncore::detail
