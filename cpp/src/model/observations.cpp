#include "model/observations.hpp"

#include <algorithm>
#include <cmath>

#include "model/parameters.hpp"
#include "support/checks.hpp"

namespace hestoncore::detail {

void Columns::add(std::string_view name, std::span<const double> values) {
    if (std::ranges::any_of(values, [](double x) { return std::isinf(x); })) {
        refuse("the column '", name, "' must be finite or missing");
    }
    const std::size_t before = count_;
    for (std::size_t part = 0; part < parts().size(); ++part) {
        if (parts()[part].role == Role::measurement && parts()[part].column == name) {
            columns_.at(count_++) = {part, values};
        }
    }
    if (count_ == before) {
        refuse("no model reads a column '", name, "'");
    }
}

void Columns::require_size(std::size_t steps) const {
    for (const auto& [part, values] : std::span(columns_).first(count_)) {
        if (values.size() != steps) {
            refuse("the column '", parts()[part].column, "' must have ", steps, " values, but has ",
                   values.size());
        }
    }
}

Observations::Observations(std::span<const double> log_returns, const Columns& columns)
    : log_returns_(log_returns), columns_(columns) {
    require_finite("log_returns", log_returns);
    columns.require_size(size());
}

}  // namespace hestoncore::detail
