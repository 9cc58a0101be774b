#pragma once

#include <optional>
#include <span>

#include "guided/table.hpp"
#include "model/observations.hpp"
#include "model/scaled_model.hpp"

namespace hestoncore::detail {

/// Up to `vector_kernels().lanes` models, one per lane. A lane whose model is missing or
/// impossible, or cannot hold the returns in single precision, runs another lane's.
class ModelsInLanes {
   public:
    ModelsInLanes(std::span<const FullModel> models, const Observations& data);

    [[nodiscard]] bool any_usable() const { return filler_.has_value(); }
    [[nodiscard]] bool usable(std::size_t lane) const { return scaled_[lane].has_value(); }
    [[nodiscard]] const ScaledModel& operator[](std::size_t lane) const;
    [[nodiscard]] LaneModels table() const;

   private:
    PerLane<std::optional<ScaledModel>> scaled_;
    std::optional<ScaledModel> filler_;
};

}  // namespace hestoncore::detail
