#pragma once

#include "filters/batch/table.hpp"
#include "model/step_law.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::BatchModels;

/// The lanes' models, as vectors.
struct BatchLaw {
    LawData<Floats> data;
    Floats usual_per_unit;

    HESTONCORE_INLINE explicit BatchLaw(const BatchModels& models) {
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

template <class Kind, template <class> class Filter, class State>
void run_variant(const BatchModels& models, State& state,
                 std::span<const detail::Observation> steps, float* log2_density) {
    BatchLaw own(models);
    const StepLaw<Kind, Floats> law(own.data);
    Filter<Kind> filter(law, state);  // NOLINT(misc-const-correctness): some filters change
    Floats total{};
    for (std::size_t k = 0; k < steps.size(); ++k) {
        total -= own.set_step(steps[k].known);
        total += filter.update(steps[k], k, k + 1 == steps.size());
    }
    store(log2_density, total);
}

/// The `BatchKernel` of a filter, whose `update(observation, k, is_last)` takes step k of the run.
template <template <class> class Filter, class State>
void run_batch(const BatchModels& models, State& state, std::span<const detail::Observation> steps,
               float* log2_density) {
    with_variant(models.features, [&](auto kind) {
        run_variant<decltype(kind), Filter>(models, state, steps, log2_density);
    });
}

}  // namespace hestoncore::HESTONCORE_ISA
