// The one path from a user's row to a step's observations. Fits, learners, trackers and books all
// loop over `StepReader::read`, so the way in which rows are cut into calls cannot matter.
#pragma once

#include <cstdint>
#include <optional>

#include "model/known_reader.hpp"
#include "model/observations.hpp"
#include "model/row.hpp"

namespace hestoncore::detail {

/// Closes within this share of each other are the same, as far as single precision can tell.
inline constexpr double same_price = 2e-7;

/// What a row amounts to.
struct Step {
    enum class Kind : std::uint8_t {
        /// No time passes: the first close, or an unchanged one that is left out.
        none,
        /// A step passes without a price.
        missing,
        observed,
        /// An unchanged close whose row shows a trade. It is a step only for the models that have
        /// one of the parts that are `measured`.
        unchanged
    };

    Kind kind;
    /// The steps that had passed since the last price, before this row.
    std::uint64_t missing = 0;
    /// Its return spans those too.
    Observation observation{};
    PartSet measured = 0;
};

/// Its fields are all that it remembers.
struct StepReader {
    /// Throws InputError, and changes nothing, unless the close is positive and finite, or NaN.
    Step read(const Row& row);

    /// As in a `Tracker`.
    void split(double shares);

    /// Whether any part reads what is `known`.
    [[nodiscard]] bool has_scale() const;

    /// The model's. Only those that read a column matter.
    PartSet parts = 0;
    /// An unchanged close is no trade, or a move below one tick, but a density reads it as a
    /// variance near zero. With this, its row is left out, as a holiday is, unless a part finds a
    /// new measurement there, which holds the variance up.
    bool skips_unchanged = false;

    std::optional<double> close = std::nullopt;
    /// The steps since then.
    std::uint64_t missing = 0;
    /// How many closes in a row have repeated it.
    std::uint64_t unchanged = 0;
    std::array<PartMemory, max_parts> memory{};
    /// A hash of each part's columns in the last row, which reveals a bar that was copied forward.
    std::array<std::uint64_t, max_parts> digests{};
    KnownReader known{};

   private:
    /// Asks each part, and marks those that have a value. With `only_new`, a part that has none, or
    /// whose columns repeat the last row's, is left as it was.
    void measure(const Row& row, bool only_new, Step& step);
};

}  // namespace hestoncore::detail
