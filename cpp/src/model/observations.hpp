// What is seen in a step: its return, a value for each part that measures the variance, and what
// was known beforehand.
#pragma once

#include <array>
#include <cstddef>
#include <limits>
#include <span>
#include <string_view>
#include <vector>

#include "model/known.hpp"
#include "model/part.hpp"

namespace hestoncore::detail {

/// Entry i belongs to part i of the list. NaN is a missing value.
using Measurements = std::array<double, max_parts>;

inline constexpr Measurements no_measurements = [] {
    Measurements missing{};
    missing.fill(std::numeric_limits<double>::quiet_NaN());
    return missing;
}();

struct Observation {
    double log_return = 0;
    Measurements measurements = no_measurements;
    Known known{};
};

/// The measurements of many steps. It owns nothing.
class Measured {
   public:
    /// Takes a part's values. Throws InputError if one is infinite.
    void add(std::string_view part, std::span<const double> values);

    /// Throws InputError unless each part has that many values.
    void require_size(std::size_t steps) const;

    [[nodiscard]] Measurements operator[](std::size_t step) const {
        Measurements row = no_measurements;
        for (std::size_t i = 0; i < count_; ++i) {
            row[series_[i].part] = series_[i].values[step];
        }
        return row;
    }

   private:
    struct Series {
        std::size_t part;
        std::span<const double> values;
    };

    std::array<Series, max_parts> series_{};
    std::size_t count_ = 0;
};

/// A record for each step, over arrays that the caller owns. Building it checks them.
class Observations {
   public:
    // NOLINTBEGIN(*-explicit-constructor): bare returns are observations too.
    Observations(std::span<const double> log_returns, const Measured& measured = {},
                 std::span<const Known> known = {});
    Observations(const std::vector<double>& log_returns) : Observations(std::span(log_returns)) {}
    // NOLINTEND(*-explicit-constructor)

    [[nodiscard]] std::size_t size() const { return log_returns_.size(); }
    [[nodiscard]] std::span<const double> log_returns() const { return log_returns_; }
    [[nodiscard]] Observation operator[](std::size_t step) const {
        return {log_returns_[step], measured_[step], known(step)};
    }
    [[nodiscard]] Known known(std::size_t step) const {
        return known_.empty() ? Known{} : known_[step];
    }

   private:
    std::span<const double> log_returns_;
    Measured measured_;
    /// Empty if nothing is.
    std::span<const Known> known_;
};

}  // namespace hestoncore::detail
