#include "model/continuous/step_scale.hpp"

#include <cmath>

#include "model/scale_law.hpp"

namespace hestoncore::detail {

std::shared_ptr<const StepScale> step_scale(const FullModel& model) {
    const PartSet allowed = (1U << find_part("events")) | (1U << find_part("seasonal"));
    require_heston_or_bates("continuous time", model, allowed);
    if (model.part_set == 0) {
        return nullptr;
    }
    validate_parts(model);
    return std::make_shared<StepScale>(StepScale{model, part_coefficients(model, {})});
}

double root_scale(const Diffusion& model, const Known& known) {
    if (!model.scale) {
        return 1;
    }
    return std::exp2(
        baseline::log2_root_scale<double>(model.scale->model.part_set, model.scale->rows, known));
}

Unscaled::Unscaled(const Observations& data, const Diffusion& model)
    : log_returns(data.size()), roots(data.size()) {
    for (std::size_t k = 0; k < data.size(); ++k) {
        roots[k] = root_scale(model, data.known(k));
        log_returns[k] = unstretched(model, data.log_returns()[k], roots[k]);
    }
}

}  // namespace hestoncore::detail
