#include "guided/lane_models.hpp"

#include <algorithm>
#include <cmath>

#include "hestoncore/errors.hpp"
#include "simd/table.hpp"

namespace hestoncore::detail {
namespace {

/// Nothing unless the model is valid, and single precision holds these returns in its units.
std::optional<ScaledModel> if_usable(const FullModel& model, double least_return,
                                     double most_return) {
    try {
        const ScaledModel scaled(model);
        const bool usable =
            std::isfinite(scaled.excess(least_return) + scaled.excess(most_return)) &&
            scaled.unit() > 1e-30;
        return usable ? std::optional(scaled) : std::nullopt;
    } catch (const InputError&) {
        return std::nullopt;
    }
}

}  // namespace

ModelsInLanes::ModelsInLanes(std::span<const FullModel> models, const Observations& data) {
    const auto [least, most] = std::ranges::minmax(data.log_returns());
    for (std::size_t lane = 0; lane < models.size(); ++lane) {
        scaled_[lane] = if_usable(models[lane], least, most);
        filler_ = scaled_[lane] ? scaled_[lane] : filler_;
    }
}

const ScaledModel& ModelsInLanes::operator[](std::size_t lane) const {
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): callers ask `any_usable` first.
    return (usable(lane) ? scaled_[lane] : filler_).value();
}

LaneModels ModelsInLanes::table() const {
    LaneModels table{};
    for (std::size_t lane = 0; lane < vector_kernels().lanes; ++lane) {
        const LawData<double>& law = (*this)[lane].law();
        const auto set = [&](PerLane<float>& lanes, double value) {
            lanes[lane] = static_cast<float>(value);
        };
        each_field(table.law.base, law.base, set);
        each_field(table.law.parts, law.parts, set);
        Features& any = table.law.features;
        any = {any.jumps || law.features.jumps, any.variance_jumps || law.features.variance_jumps,
               law.features.parts, law.features.scales};
    }
    return table;
}

}  // namespace hestoncore::detail
