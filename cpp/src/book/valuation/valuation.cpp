// The public `Scenarios` and `Valuation`.
#include <utility>

#include "book/valuation/valued.hpp"
#include "hestoncore/book.hpp"

namespace hestoncore {
namespace {

detail::Valued valued(const std::shared_ptr<const detail::ScenarioTable>& table,
                      std::span<const double> held) {
    return {table, detail::exposures_of(held, table->assets()), {.threads = 1}};
}

}  // namespace

Scenarios::Scenarios(std::shared_ptr<const detail::ScenarioTable> table)
    : table_(std::move(table)) {}

std::size_t Scenarios::paths() const { return table_->paths; }
std::span<const float> Scenarios::returns(std::size_t asset) const { return table_->row(asset); }

std::vector<double> Scenarios::losses(std::span<const double> held) const {
    return valued(table_, held).losses();
}

Risk Scenarios::risk(std::span<const double> held, double level) const {
    return valued(table_, held).risk(level);
}

double Scenarios::share_at_bound(std::span<const double> held, double level) const {
    return valued(table_, held).risk(level).share_at_bound;
}

std::vector<Risk> Scenarios::contributions(std::span<const double> held, double level) const {
    return valued(table_, held).contributions(level, {.threads = 1});
}

Valuation Scenarios::revalue(std::span<const Position> positions, std::string_view base,
                             const Execution& execution) const {
    return Valuation(std::make_shared<detail::Valued>(
        table_, detail::exposures_of(positions, base, table_->quotes), execution));
}

std::span<const std::size_t> Scenarios::beyond_model() const { return table_->beyond_model; }

Valuation::Valuation(std::shared_ptr<const detail::Valued> valued) : valued_(std::move(valued)) {}

std::vector<double> Valuation::values() const { return valued_->values(); }
std::vector<PositionGreeks> Valuation::greeks() const { return valued_->greeks(); }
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
