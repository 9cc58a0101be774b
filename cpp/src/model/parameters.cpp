#include "model/parameters.hpp"

#include <algorithm>
#include <cmath>

#include "base/checks.hpp"
#include "model/parts.hpp"

namespace hestoncore {

using detail::refuse;

void validate(const Params& params) {
    detail::require_finite("mu", params.mu);
    detail::require_positive("kappa", params.kappa);
    detail::require_positive("theta", params.theta);
    detail::require_positive("sigma", params.sigma);
    if (!(std::abs(params.rho) < 1)) {
        refuse("rho must lie strictly between -1 and 1, but is ", params.rho);
    }
    detail::require_non_negative("jump_rate", params.jump_rate);
    detail::require_finite("jump_mean", params.jump_mean);
    detail::require_non_negative("jump_sd", params.jump_sd);
    detail::require_non_negative("variance_jump_mean", params.variance_jump_mean);
    detail::require_finite("jump_slope", params.jump_slope);
    if (params.jump_slope * params.variance_jump_mean >= 1) {
        refuse("jump_slope times variance_jump_mean must be below 1, but is ",
               params.jump_slope * params.variance_jump_mean, ": the expected return is infinite");
    }
}

void validate(const Model& model) {
    const Params& p = model.params;
    validate(p);
    detail::require_positive("dt", model.dt);
    if (model.v0) {
        detail::require_positive("v0", *model.v0);
    }
    if (p.kappa * model.dt >= 1) {
        refuse("kappa must be below 1 / dt = ", 1 / model.dt, ", but is ", p.kappa,
               ": the variance would overshoot theta in one step");
    }
    if (p.jump_rate * model.dt >= 1) {
        refuse("jump_rate must be below 1 / dt = ", 1 / model.dt, ", but is ", p.jump_rate,
               ": a step holds at most one jump");
    }
}

namespace detail {
namespace {

struct Field {
    std::string_view name;
    double Params::* member;
};

constexpr auto fields = std::to_array<Field>({
    {"mu", &Params::mu},
    {"kappa", &Params::kappa},
    {"theta", &Params::theta},
    {"sigma", &Params::sigma},
    {"rho", &Params::rho},
    {"jump_rate", &Params::jump_rate},
    {"jump_mean", &Params::jump_mean},
    {"jump_sd", &Params::jump_sd},
    {"variance_jump_mean", &Params::variance_jump_mean},
    {"jump_slope", &Params::jump_slope},
});

template <class Part>
constexpr PartInfo describe() {
    static_assert(Part::parameters.size() <= PartRow<double>{}.size());
    PartInfo info{Part::name, Part::role, Part::parameters, Part::coefficients, {}, nullptr};
    if constexpr (requires { Part::columns; }) {
        static_assert(Part::columns.size() <= PartInput{}.values.size());
        info.columns = Part::columns;
    }
    if constexpr (Part::role == Role::measurement) {
        info.measure = Part::measure;
    }
    return info;
}

template <class... Part>
constexpr std::array<PartInfo, sizeof...(Part)> describe(baseline::PartList<Part...> /*list*/) {
    return {describe<Part>()...};
}

}  // namespace

std::span<const PartInfo> parts() {
    static constexpr auto described = describe(baseline::Parts{});
    return described;
}

std::size_t find_part(std::string_view name) {
    const auto found = std::ranges::find(parts(), name, &PartInfo::name);
    if (found == parts().end()) {
        refuse("there is no part '", name, "'");
    }
    return static_cast<std::size_t>(found - parts().begin());
}

PartSet parts_with(Role role) {
    PartSet set = 0;
    for (std::size_t part = 0; part < parts().size(); ++part) {
        set |= parts()[part].role == role ? 1U << part : 0;
    }
    return set;
}

bool FullModel::set(std::string_view name, double value) {
    const auto* const field = std::ranges::find(fields, name, &Field::name);
    if (field != fields.end()) {
        params.*field->member = value;
        return true;
    }
    for (std::size_t part = 0; part < parts().size(); ++part) {
        const auto own = parts()[part].parameters;
        const auto found = std::ranges::find(own, name, &PartParameter::name);
        if (found != own.end()) {
            if (!includes(part_set, part) && !std::isnan(value)) {
                part_set |= 1U << part;
                std::ranges::transform(own, part_parameters[part].begin(), &PartParameter::absent);
            }
            part_parameters[part][static_cast<std::size_t>(found - own.begin())] = value;
            return true;
        }
    }
    return false;
}

std::vector<FullModel::Named> FullModel::parameters(PartSet listed) const {
    std::vector<Named> named;
    named.reserve(fields.size());
    for (const auto& [name, member] : fields) {
        named.push_back({name, params.*member});
    }
    for (std::size_t part = 0; part < parts().size(); ++part) {
        for (std::size_t i = 0; includes(listed, part) && i < parts()[part].parameters.size();
             ++i) {
            named.push_back({parts()[part].parameters[i].name,
                             includes(part_set, part) ? part_parameters[part][i] : std::nan("")});
        }
    }
    return named;
}

PartTable<double> part_coefficients(const FullModel& model, const Units& units) {
    PartTable<double> rows{};
    for (std::size_t part = 0; part < parts().size(); ++part) {
        if (includes(model.part_set, part)) {
            rows[part] = parts()[part].coefficients(model.part_parameters[part], units);
        }
    }
    return rows;
}

void validate_parts(const FullModel& model) {
    for (std::size_t part = 0; part < parts().size(); ++part) {
        if (!includes(model.part_set, part)) {
            continue;
        }
        const PartInfo& info = parts()[part];
        for (std::size_t i = 0; i < info.parameters.size(); ++i) {
            const auto [name, least, most, absent] = info.parameters[i];
            const double value = model.part_parameters[part][i];
            if (!(value >= least && value <= most)) {
                refuse(name, " must be between ", least, " and ", most, ", but is ", value);
            }
        }
        const bool is_sole = info.role == Role::shock || info.role == Role::noise;
        for (std::size_t other = 0; other < part && is_sole; ++other) {
            if (includes(model.part_set, other) && parts()[other].role == info.role) {
                refuse(info.parameters[0].name, " and ", parts()[other].parameters[0].name,
                       " change the same thing, so a model cannot have both");
            }
        }
    }
}

void require_heston_or_bates(std::string_view method, const FullModel& model, PartSet allowed) {
    const Params& p = model.params;
    if ((model.part_set & ~allowed) != 0 || (p.jump_rate > 0 && p.variance_jump_mean > 0)) {
        refuse(method, " takes only the Heston and Bates models");
    }
}

void require_alike(std::span<const FullModel> models) {
    require_one_step(models);
    for (const FullModel& model : models) {
        if (model.part_set != models[0].part_set) {
            refuse("the models must all have the same parts");
        }
    }
}

}  // namespace detail
}  // namespace hestoncore
