#include <utility>

#include "hestoncore/positions.hpp"
#include "valuation/valued.hpp"

namespace hestoncore {

Valuation::Valuation(std::shared_ptr<const detail::Valued> valued) : valued_(std::move(valued)) {}

std::vector<double> Valuation::values() const { return valued_->values(); }
std::vector<double> Valuation::losses() const { return valued_->losses(); }
Risk Valuation::risk(double level) const { return valued_->risk(level); }
double Valuation::share_at_bound(double level) const { return valued_->risk(level).share_at_bound; }

std::vector<Risk> Valuation::contributions(double level, const Execution& execution) const {
    return valued_->contributions(level, execution);
}

Risk Valuation::change_to(const Valuation& other, double level) const {
    return valued_->change_to(*other.valued_, level);
}

}  // namespace hestoncore
