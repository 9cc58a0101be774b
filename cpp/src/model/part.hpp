// A part changes one thing about the Heston, Bates or SVCJ model. Each is a file `parts/NAME.hpp`
// that defines `hestoncore::HESTONCORE_ISA::NAME::Part`, and the build lists them in part_list.hpp.
//
// Every part has that `name`, a `role`, an array of `parameters`, and
//
//   PartRow<double> coefficients(const PartRow<double>& parameters, const Units& units)
//
// whose result the functions of its role get as `c`. Those are templates, for scalars and vectors
// alike, in the units of coefficients.hpp.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string_view>

namespace hestoncore::detail {

enum class Role : std::uint8_t {
    /// The return's shock z, with mean 0 and variance 1, is a rising function of a standard normal
    /// e, which drives the leverage. On a step with a jump the shock stays normal.
    ///
    ///   shock(c, e)          z
    ///   normal_score(c, z)   e
    ///   log2_slope(c, z)     log2 of de/dz
    shock,
    /// The variance's noise is sigma sqrt(v) times a factor. The grid's nodes are evenly spaced in
    /// a coordinate u of the volatility s = sqrt(v), in which that noise should have nearly the
    /// same width everywhere. It is zero at s = 0, and has a slope of one at s = 1.
    ///
    ///   factor(c, v)
    ///   coordinate(c, s)         u
    ///   volatility(c, u)         s
    ///   volatility_slope(c, u)   ds/du
    noise,
    /// Each step has a further observation x, which is skipped unless it is finite. The part lists
    /// the user's `columns` that it comes from.
    ///
    ///   measure(row, memory)       x, from a `PartInput`. It sees each row that has a close.
    ///   log2_density(c, x, v, y)   of x, given the variance and the log return
    measurement,
    /// The step's variance, jumps included, is v times a scale that is known before the step. The
    /// scale should average one, so that theta keeps its meaning. The part may list `columns`.
    ///
    ///   log2_scale(c, known)   from a `KnownOf`
    scale
};

struct PartParameter {
    std::string_view name;
    /// Both are allowed.
    double least;
    double most;
    /// Its value if a model leaves it out, or NaN if it must be given.
    double absent = std::numeric_limits<double>::quiet_NaN();
};

/// What a row may hold beside its close.
struct Column {
    std::string_view name;
    /// Whether it scales with the close, as in a split.
    bool is_price;
};

/// A row, as one part sees it. NaN is a missing value.
struct PartInput {
    double close;
    /// NaN unless the step before had a price.
    double last_close;
    /// In the order of the part's `columns`.
    std::array<double, 4> values;
};

/// What a part keeps from one row to the next. It starts at zero, and is saved with a tracker.
using PartMemory = std::uint64_t;

/// What one unit of each quantity is, annualised where it has time in it.
struct Units {
    double variance;    ///< theta
    double time;        ///< dt
    double log_return;  ///< sqrt(theta dt)
    double sigma;       ///< of the variance's noise
};

inline constexpr std::size_t max_parts = 10;

/// One part's parameters, or its coefficients.
template <class Real>
using PartRow = std::array<Real, 14>;

/// A row for each part, in the order of the list.
template <class Real>
using PartTable = std::array<PartRow<Real>, max_parts>;

/// Bit i is set if part i of the list is in the model.
using PartSet = std::uint32_t;

constexpr bool includes(PartSet set, std::size_t part) { return ((set >> part) & 1U) != 0; }

}  // namespace hestoncore::detail
