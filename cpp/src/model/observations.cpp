#include "model/observations.hpp"

#include <algorithm>
#include <cmath>

#include "base/checks.hpp"
#include "model/parameters.hpp"

namespace hestoncore::detail {

void Measured::add(std::string_view part, std::span<const double> values) {
    if (std::ranges::any_of(values, [](double x) { return std::isinf(x); })) {
        refuse("the values of '", part, "' must be finite or missing");
    }
    series_.at(count_++) = {find_part(part), values};
}

void Measured::require_size(std::size_t steps) const {
    for (const auto& [part, values] : std::span(series_).first(count_)) {
        if (values.size() != steps) {
            refuse("'", parts()[part].name, "' must have ", steps, " values, but has ",
                   values.size());
        }
    }
}

Observations::Observations(std::span<const double> log_returns, const Measured& measured,
                           std::span<const Known> known)
    : log_returns_(log_returns), measured_(measured), known_(known) {
    require_finite("log_returns", log_returns);
    measured.require_size(size());
    if (!known.empty()) {
        require_count("the number of known steps", known.size(), size(), size());
    }
}

}  // namespace hestoncore::detail
