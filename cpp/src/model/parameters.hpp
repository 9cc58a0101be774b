// A model's parameters, by name.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "base/checks.hpp"
#include "hestoncore/model.hpp"
#include "model/part.hpp"

namespace hestoncore::detail {

/// What the code outside the step law knows about a part.
struct PartInfo {
    std::string_view name;
    Role role;
    std::span<const PartParameter> parameters;
    PartRow<double> (*coefficients)(const PartRow<double>& parameters, const Units& units);
    std::span<const Column> columns;
    /// Only for a measurement.
    double (*measure)(const PartInput& row, PartMemory& memory);
};

/// The parts that this build has, in the order of the list.
std::span<const PartInfo> parts();

/// A part's place among them. Throws InputError if there is no such part.
std::size_t find_part(std::string_view name);

/// Those that have a role.
PartSet parts_with(Role role);

/// A model with its parts, if it has any.
struct FullModel : Model {
    FullModel(const Model& base) : Model(base) {}  // NOLINT(*-explicit-constructor)

    /// Naming a part's parameter adds that part, whose others are `absent` until they are set.
    /// A NaN adds nothing. Returns false if there is no such parameter.
    [[nodiscard]] bool set(std::string_view name, double value);

    struct Named {
        std::string_view name;
        double value;
    };

    /// Those of `Params`, and then those of these parts, which are NaN if it lacks one.
    [[nodiscard]] std::vector<Named> parameters(PartSet listed) const;

    PartSet part_set = 0;
    PartTable<double> part_parameters{};
};

inline std::vector<FullModel> full_models(std::span<const Model> models) {
    return {models.begin(), models.end()};
}

/// The coefficients of its parts.
PartTable<double> part_coefficients(const FullModel& model, const Units& units);

/// Throws InputError, naming the parameter, unless the parts are possible, alone and together.
void validate_parts(const FullModel& model);

/// Throws InputError if the model has variance jumps, or parts beyond those `allowed`. `method` is
/// named in the message.
void require_heston_or_bates(std::string_view method, const FullModel& model, PartSet allowed = 0);

/// Throws InputError unless the models have the same time step.
void require_one_step(const auto& models) {
    for (const auto& model : models) {
        if (model.dt != models[0].dt) {
            refuse("the models must share one dt, but have ", models[0].dt, " and ", model.dt);
        }
    }
}

/// And the same parts.
void require_alike(std::span<const FullModel> models);

}  // namespace hestoncore::detail
