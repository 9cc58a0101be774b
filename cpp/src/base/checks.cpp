#include "base/checks.hpp"

#include <algorithm>
#include <cmath>

#include "hestoncore/simulate.hpp"

namespace hestoncore::detail {
namespace {

constexpr auto is_finite = [](double x) { return std::isfinite(x); };
constexpr auto is_positive = [](double x) { return std::isfinite(x) && x > 0; };
constexpr auto is_non_negative = [](double x) { return std::isfinite(x) && x >= 0; };

void require(std::string_view name, double value, auto holds, std::string_view rule) {
    if (!holds(value)) {
        refuse(name, " must be ", rule, ", but is ", value);
    }
}

void require_each(std::string_view name, std::span<const double> values, auto holds,
                  std::string_view rule) {
    if (values.empty() || values.size() > max_steps) {
        refuse(name, " must hold between 1 and ", max_steps, " values, but holds ", values.size());
    }
    const auto bad = std::ranges::find_if_not(values, holds);
    if (bad != values.end()) {
        refuse(name, "[", bad - values.begin(), "] must be ", rule, ", but is ", *bad);
    }
}

}  // namespace

void require_finite(std::string_view name, double value) {
    require(name, value, is_finite, "finite");
}

void require_positive(std::string_view name, double value) {
    require(name, value, is_positive, "positive and finite");
}

void require_non_negative(std::string_view name, double value) {
    require(name, value, is_non_negative, "zero or positive, and finite");
}

void require_count(std::string_view name, std::size_t count, std::size_t least, std::size_t most) {
    if (count < least || count > most) {
        refuse(name, " must be between ", least, " and ", most, ", but is ", count);
    }
}

void require_finite(std::string_view name, std::span<const double> values) {
    require_each(name, values, is_finite, "finite");
}

void require_positive(std::string_view name, std::span<const double> values) {
    require_each(name, values, is_positive, "positive and finite");
}

void require_non_negative(std::string_view name, std::span<const double> values) {
    require_each(name, values, is_non_negative, "zero or positive, and finite");
}

void require_probabilities(std::string_view name, std::span<const double> values) {
    require_each(name, values, [](double x) { return x >= 0 && x <= 1; }, "between 0 and 1");
}

}  // namespace hestoncore::detail
