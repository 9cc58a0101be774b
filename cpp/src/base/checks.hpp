// Argument checks. Each throws InputError with the argument's name, the position and the cause.
#pragma once

#include <cstddef>
#include <span>
#include <sstream>
#include <string_view>

#include "hestoncore/errors.hpp"

namespace hestoncore::detail {

template <class... Parts>
[[noreturn]] void refuse(Parts... parts) {  // NOLINT(performance-unnecessary-value-param)
    std::ostringstream message;
    (message << ... << parts);
    throw InputError(message.str());
}

void require_finite(std::string_view name, double value);
void require_positive(std::string_view name, double value);
void require_non_negative(std::string_view name, double value);
void require_count(std::string_view name, std::size_t count, std::size_t least, std::size_t most);

/// These also refuse an empty array, and one longer than `max_steps`.
void require_finite(std::string_view name, std::span<const double> values);
void require_positive(std::string_view name, std::span<const double> values);
void require_non_negative(std::string_view name, std::span<const double> values);
void require_probabilities(std::string_view name, std::span<const double> values);

}  // namespace hestoncore::detail
