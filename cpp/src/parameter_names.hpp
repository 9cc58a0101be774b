#pragma once

#include <array>
#include <string_view>

#include "hestoncore/model.hpp"

namespace hestoncore::detail {

struct NamedParameter {
    std::string_view name;
    double Params::* field;
};

inline constexpr auto parameters = std::to_array<NamedParameter>({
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

}  // namespace hestoncore::detail
