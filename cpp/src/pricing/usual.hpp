// The smile of an asset of which only the prices are known.
//
// Prices and options agree on rho, and nearly on theta. They disagree on kappa and sigma, by more
// than one premium can explain, so those are the same for every asset. These are the centre of a
// calibration's priors, and a book's smile where it has none from the market.
#pragma once

namespace hestoncore::detail::usual_smile {

/// Options' long-run variance over that of prices.
inline constexpr double premium = 1.2;
inline constexpr double kappa = 4;
/// Sigma over the root of kappa theta.
inline constexpr double noise = 2.5;

}  // namespace hestoncore::detail::usual_smile
