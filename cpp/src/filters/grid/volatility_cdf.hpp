#pragma once

#include <array>
#include <cstdint>

#include "filters/grid/backward_pass.hpp"

namespace hestoncore::detail {

/// The CDF of one step's volatility, summed over models, at evenly spaced edges.
///
/// The edges are multiples of a power of two. So any two such CDFs can be added with no
/// interpolation: a coarser one's edges are among a finer one's. The range follows all the models,
/// whatever their order.
class VolatilityCdf {
   public:
    /// Of no model.
    VolatilityCdf() = default;
    explicit VolatilityCdf(const SmoothedStep& step);

    void add(const VolatilityCdf& other);

    /// The volatility below which lies that share of the whole.
    [[nodiscard]] double quantile(double level) const;

   private:
    static constexpr std::int64_t edges = 64;

    /// Chooses the finest edges that cover a range, and are at least `least_spacing` apart.
    void cover(double low, double high, double least_spacing);
    [[nodiscard]] double edge(std::int64_t i) const {
        return static_cast<double>(first_ + i) * spacing_;
    }
    /// At a multiple of the spacing.
    [[nodiscard]] float at(std::int64_t multiple) const;

    double spacing_ = 0;
    std::int64_t first_ = 0;
    /// The mass lies between the first edge and this one.
    std::int64_t last_ = 0;
    std::array<float, edges> cdf_{};
};

}  // namespace hestoncore::detail
