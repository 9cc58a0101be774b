// What a user gives for one step: a close, and the columns that the parts read.
#pragma once

#include <array>
#include <limits>
#include <span>
#include <string_view>

#include "hestoncore/tracker.hpp"
#include "model/part.hpp"

namespace hestoncore::detail {

inline constexpr std::size_t max_columns = 12;

/// Those that any part of this build reads, each once.
std::span<const Column> columns();

/// The place among them of a part's own column `i`.
std::size_t column_place(std::size_t part, std::size_t i);

/// NaN is a missing value.
struct Row {
    // NOLINTBEGIN(*-explicit-constructor): a close and a bar are rows too.
    Row(double given) : close(given) { values.fill(std::numeric_limits<double>::quiet_NaN()); }
    Row(const Bar& bar);
    // NOLINTEND(*-explicit-constructor)

    double close;
    /// In the seconds of a `Timetable`.
    double time = std::numeric_limits<double>::quiet_NaN();
    /// In the order of `columns()`.
    std::array<double, max_columns> values{};
};

/// Many rows, over arrays that the caller owns.
class Rows {
   public:
    explicit Rows(std::span<const double> closes) : closes_(closes) {}

    /// Throws InputError unless that is "time" or a part reads it, and it has a value for each
    /// close.
    void add(std::string_view column, std::span<const double> values);

    [[nodiscard]] std::size_t size() const { return closes_.size(); }
    [[nodiscard]] std::span<const double> closes() const { return closes_; }
    [[nodiscard]] Row operator[](std::size_t k) const;

   private:
    std::span<const double> closes_;
    /// Empty where the column is not given.
    std::span<const double> times_;
    std::array<std::span<const double>, max_columns> columns_{};
};

}  // namespace hestoncore::detail
