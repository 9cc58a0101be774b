#pragma once

#include "filters/batch/table.hpp"
#include "model/step_law.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::LaneModels;

/// The lanes' models, as vectors.
struct LaneLaw {
    LawData<Floats> data;
    Floats usual_per_unit;

    HESTONCORE_INLINE explicit LaneLaw(const LaneModels& models) {
        const auto copy = [](auto& to, const auto& from) { std::memcpy(&to, &from, sizeof to); };
        data.features = models.features;
        detail::each_field(data.base, models.base, copy);
        load_rows(data.parts, models.parts, data.features.parts | data.features.scales);
        usual_per_unit = data.base.per_unit;
    }

    /// Stretches each lane's unit for a step, and returns log2 of the factor.
    HESTONCORE_INLINE Floats set_step(const detail::Known& known) {
        if (data.features.scales == 0) {
            return Floats{};
        }
        const auto log2_root = log2_root_scale<Floats>(data.features.scales, data.parts, known);
        stretch(data.base, usual_per_unit, exp2(log2_root));
        return log2_root;
    }
};

}  // namespace hestoncore::HESTONCORE_ISA
