// The options that move with one asset and one index.
//
// A scenario gives them two numbers: the asset's return and the index's. So each option's change of
// volatility, and any premium for early exercise, is tabulated once over those two, and the kernel
// interpolates. A few given scenarios are each worked out exactly.
#pragma once

#include <optional>

#include "book/valuation/moving_smile.hpp"
#include "book/valuation/table.hpp"

namespace hestoncore::detail {

/// What an option's recipe points into.
struct OptionTables {
    std::vector<SmileCell> changes;
    std::vector<SmileCell> premiums;
    double volatility = 0;
    PositionGreeks::Source source = PositionGreeks::Source::none;
};

class OptionGroup {
   public:
    /// For the options like this one, up to its life. The table must outlive it.
    OptionGroup(const ScenarioTable& table, const Exposure& longest);
    // The recipes point into this object.
    OptionGroup(const OptionGroup&) = delete;
    OptionGroup& operator=(const OptionGroup&) = delete;
    ~OptionGroup() = default;

    /// Completes an option's recipe, which then points into the result.
    [[nodiscard]] OptionTables tabulate(const Exposure& option, PositionRecipe& recipe) const;

   private:
    void place_nodes();
    /// These have a row of the asset's nodes for each of the index's.
    [[nodiscard]] std::vector<double> volatility_factors(const AgedOption& later, double now) const;
    [[nodiscard]] std::vector<double> premiums(const AgedOption& later,
                                               std::span<const double> volatilities) const;
    [[nodiscard]] std::vector<SmileCell> cells_of(std::span<const double> at_nodes) const;
    [[nodiscard]] std::array<float, SmileGrid::noises> noise_loads(const AgedOption& later,
                                                                   double volatility) const;

    const ScenarioTable& table_;
    std::size_t asset_;
    bool has_index_;
    /// None if the price never moves, or the options have settled.
    std::optional<MovingSmile> smile_;
    const float* asset_returns_ = nullptr;
    const float* index_returns_ = nullptr;
    Buffer<float> own_index_;
    SmileGrid grid_;
    /// The asset's growth at each node, and the smile for each row of them.
    std::vector<double> growths_{1};
    std::vector<PricingModel> smiles_;
    std::size_t columns_ = 1;
};

/// By differences of its value.
PositionGreeks option_greeks(const Exposure& option, double volatility);

}  // namespace hestoncore::detail
