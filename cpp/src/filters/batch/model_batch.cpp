#include "filters/batch/model_batch.hpp"

#include <algorithm>
#include <cmath>

namespace hestoncore::detail {
namespace {

/// Whether single precision holds these returns in the model's units.
bool holds(const ScaledModel& model, double least_return, double most_return) {
    try {
        return std::isfinite(model.excess(least_return) + model.excess(most_return)) &&
               model.unit() > 1e-30;
    } catch (const InputError&) {
        return false;
    }
}

}  // namespace

std::optional<ScaledModel> if_possible(const FullModel& model) {
    try {
        return ScaledModel(model);
    } catch (const InputError&) {
        return std::nullopt;
    }
}

ModelBatch::ModelBatch(const Observations& data, std::span<const FullModel> models) : data_(data) {
    const auto [least, most] = std::ranges::minmax(data.log_returns());
    for (std::size_t lane = 0; lane < models.size(); ++lane) {
        const std::optional<ScaledModel> scaled = if_possible(models[lane]);
        if (scaled && holds(*scaled, least, most)) {
            filler_ = scaled_[lane] = scaled;
        }
    }
    for (std::size_t lane = 0; any_usable() && lane < vector_kernels().lanes; ++lane) {
        const LawData<double>& law = model(lane).law();
        const auto set = [&](PerLane<float>& lanes, double value) {
            lanes[lane] = static_cast<float>(value);
        };
        each_field(table_.base, law.base, set);
        each_field(table_.parts, law.parts, set);
        Features& any = table_.features;
        any = {any.jumps || law.features.jumps, any.variance_jumps || law.features.variance_jumps,
               law.features.parts, law.features.scales};
    }
}

double ModelBatch::log_normaliser(std::size_t lane) const {
    return scaled_[lane] ? model(lane).log_normaliser() : std::nan("");
}

const ScaledModel& ModelBatch::model(std::size_t lane) const {
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): callers ask `any_usable` first.
    return (scaled_[lane] ? scaled_[lane] : filler_).value();
}

}  // namespace hestoncore::detail
