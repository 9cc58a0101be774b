#pragma once

#include "pricing/american/kernels.hpp"
#include "pricing/european/moment_kernels.hpp"
#include "pricing/european/strike_kernels.hpp"
#include "pricing/implied_kernels.hpp"
#include "pricing/paths/kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline constexpr detail::PricingKernels pricing_table{.logs = pricing::logs,
                                                      .log_moments = pricing::log_moments,
                                                      .terms = pricing::terms,
                                                      .strike_sums = pricing::strike_sums,
                                                      .implied_widths = pricing::implied_widths,
                                                      .put_premiums = pricing::put_premiums,
                                                      .step_back = pricing::step_back,
                                                      .move_factor = pricing::move_factor,
                                                      .move_price = pricing::move_price,
                                                      .write_prices = pricing::write_prices};

}  // namespace hestoncore::HESTONCORE_ISA
