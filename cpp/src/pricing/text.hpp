// A pricing model as text: see docs/file-format.md.
#pragma once

#include <iosfwd>

#include "base/text.hpp"
#include "hestoncore/pricing.hpp"

namespace hestoncore::detail {

void write_pricing_model(const PricingModel& model, std::ostream& text);
/// The model is not yet checked.
PricingModel read_pricing_model(TextReader& text);

}  // namespace hestoncore::detail
