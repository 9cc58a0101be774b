// The smile that moves an asset's options: an affine model, whose variance follows an index.
//
// It is the market's if the book has been marked, and otherwise the usual one for the asset's
// prices. An option's volatility moves in proportion to the smile's at its strike and life.
#pragma once

#include "book/valuation/expected_variance.hpp"
#include "book/valuation/exposure.hpp"

namespace hestoncore::detail {

class MovingSmile {
   public:
    /// For options on the asset and the index of this one, up to its life.
    MovingSmile(const ScenarioTable& table, const Exposure& longest,
                const ExpectedVariance& expected);

    [[nodiscard]] const PricingModel& now() const { return now_; }
    /// At the horizon, after a simple return of the index.
    [[nodiscard]] PricingModel later(double index_return) const;
    /// A factor on such a smile's volatilities, so that the index's move fades with life at least
    /// as fast as in the usual smile. One day's quotes can give a kappa far below that of their
    /// moves.
    [[nodiscard]] double fading(const PricingModel& later, double years) const;
    [[nodiscard]] PositionGreeks::Source source() const { return source_; }

   private:
    PricingModel now_;
    std::vector<Dated> later_events_;
    double index_life_;
    PositionGreeks::Source source_ = PositionGreeks::Source::model_smile;
};

/// A smile's volatilities at some strikes over their forwards. Far out, it is flat.
void smile_volatilities(const PricingModel& smile, double years, std::span<double> strikes);

}  // namespace hestoncore::detail
