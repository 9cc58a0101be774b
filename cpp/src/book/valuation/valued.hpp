// The one valuation: of exposures in a table of simulated, stressed or real moves.
#pragma once

#include <memory>

#include "book/valuation/exposure.hpp"
#include "book/valuation/option_group.hpp"

namespace hestoncore::detail {

/// What is behind a `Valuation`, whose interface says what these mean.
class Valued {
   public:
    Valued(std::shared_ptr<const ScenarioTable> table, std::vector<Exposure> held,
           const Execution& execution);
    // The recipes point into this object.
    Valued(const Valued&) = delete;
    Valued& operator=(const Valued&) = delete;
    ~Valued() = default;

    [[nodiscard]] std::vector<double> values() const;
    [[nodiscard]] std::vector<PositionGreeks> greeks() const;
    [[nodiscard]] const std::vector<double>& losses() const { return losses_; }
    /// Each position's, on one path.
    [[nodiscard]] std::vector<double> losses_in(std::size_t path) const;

    [[nodiscard]] BoundedRisk risk(double level) const;
    [[nodiscard]] std::vector<Risk> contributions(double level, const Execution& execution) const;
    [[nodiscard]] Risk change_to(const Valued& other, double level) const;

   private:
    [[nodiscard]] PositionRecipe recipe_for(const Exposure& exposure) const;
    /// One position's losses on some paths.
    [[nodiscard]] std::vector<double> losses_on(std::size_t position,
                                                std::span<const std::size_t> paths) const;
    [[nodiscard]] double loss_at_bound(double limit) const;
    /// What the errors of simulated marginals add to those of the paths.
    [[nodiscard]] double error_factor() const;

    std::shared_ptr<const ScenarioTable> table_;
    std::vector<Exposure> held_;
    std::vector<std::unique_ptr<OptionGroup>> groups_;
    /// For each position, and empty unless it is an option.
    std::vector<OptionTables> options_;
    std::vector<PositionRecipe> recipes_;
    std::vector<double> losses_;
};

}  // namespace hestoncore::detail
