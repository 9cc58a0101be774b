// The copula's Student variables as factors, so that a scenario's cost is linear in the assets.
#pragma once

#include <span>
#include <vector>

#include "book/table.hpp"

namespace hestoncore::detail {

/// x = shift + sqrt(spread / c) (common f + own e), with f and e standard normal, and c chi-squared
/// with so many `degrees`.
struct Loadings {
    std::size_t factors;
    double degrees;
    double spread;
    /// A row per asset.
    std::vector<double> common;
    std::vector<double> own;
    std::vector<double> shift;
};

/// Exact for up to `most_components` assets. More are held by their principal components.
Loadings factorise(std::span<const double> correlation, std::size_t assets, double degrees);

/// The law given that some assets' variables have these values.
Loadings conditioned(const Loadings& before, std::span<const std::size_t> assets,
                     std::span<const double> values);

}  // namespace hestoncore::detail
