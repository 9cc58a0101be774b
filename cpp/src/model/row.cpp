#include "model/row.hpp"

#include <algorithm>

#include "base/checks.hpp"
#include "model/parameters.hpp"

namespace hestoncore::detail {
namespace {

/// It allocates nothing, since a tracker's first update may build it.
struct ColumnList {
    ColumnList() {
        for (std::size_t part = 0; part < parts().size(); ++part) {
            for (std::size_t i = 0; i < parts()[part].columns.size(); ++i) {
                const Column& column = parts()[part].columns[i];
                places[part][i] = find(column.name);
                if (places[part][i] == count) {
                    all.at(count++) = column;
                }
            }
        }
    }

    /// Returns `count` if there is no such column.
    [[nodiscard]] std::size_t find(std::string_view name) const {
        const auto known = std::span(all).first(count);
        return static_cast<std::size_t>(std::ranges::find(known, name, &Column::name) -
                                        known.begin());
    }

    std::array<Column, max_columns> all{};
    std::size_t count = 0;
    std::array<std::array<std::size_t, PartInput{}.values.size()>, max_parts> places{};
};

const ColumnList& column_list() {
    static const ColumnList list;
    return list;
}

}  // namespace

std::span<const Column> columns() {
    return std::span(column_list().all).first(column_list().count);
}

std::size_t column_place(std::size_t part, std::size_t i) { return column_list().places[part][i]; }

Row::Row(const Bar& bar) : Row(bar.close) {
    static const std::array places{column_list().find("high"), column_list().find("low"),
                                   column_list().find("rv"), column_list().find("implied")};
    const std::array given{bar.high, bar.low, bar.rv, bar.implied};
    if (bar.time) {
        time = static_cast<double>(bar.time->time_since_epoch().count());
    }
    for (std::size_t i = 0; i < given.size(); ++i) {
        if (given[i] != 0) {
            values[places[i]] = given[i];
        }
    }
}

void Rows::add(std::string_view column, std::span<const double> values) {
    const std::size_t place = column_list().find(column);
    const bool is_time = column == "time";
    if (place == columns().size() && !is_time) {
        refuse("no model reads a column '", column, "'");
    }
    if (values.size() != size()) {
        refuse("the column '", column, "' must have ", size(), " values, but has ", values.size());
    }
    (is_time ? times_ : columns_[place]) = values;
}

Row Rows::operator[](std::size_t k) const {
    Row row(closes_[k]);
    row.time = times_.empty() ? row.time : times_[k];
    for (std::size_t place = 0; place < max_columns; ++place) {
        if (!columns_[place].empty()) {
            row.values[place] = columns_[place][k];
        }
    }
    return row;
}

}  // namespace hestoncore::detail
