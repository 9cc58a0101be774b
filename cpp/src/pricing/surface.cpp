#include "pricing/surface.hpp"

#include <algorithm>
#include <cmath>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "pricing/european/smile.hpp"
#include "pricing/model.hpp"

namespace hestoncore::detail {

Surface::Surface(std::span<const double> ratios, std::span<const double> years,
                 std::span<const Dated> events, std::size_t factors)
    : ratios_(ratios.begin(), ratios.end()),
      years_(years.begin(), years.end()),
      events_(events.begin(), events.end()),
      factors_(factors) {
    require_positive("strike", ratios);
    require_positive("years", years);
    require_count("the number of lives", years.size(), ratios.size(), ratios.size());
    for (std::size_t i = 0; i < years.size(); ++i) {
        if (i == 0 || years[i] != years[i - 1]) {
            expiries_.push_back({i, i});
        }
        ++expiries_.back().end;
    }
}

void Surface::evaluate(std::span<const double> parameters, double* volatilities, double* slopes,
                       const Execution& execution) const {
    std::vector<PricingModel> models;
    for (auto p = parameters; p.size() >= width(); p = p.subspan(3)) {
        PricingModel model{.spot = 1, .events = events_};
        for (std::size_t f = 0; f < factors_; ++f, p = p.subspan(5)) {
            model.factors.push_back({p[0], p[1], p[2], p[3], p[4]});
        }
        model.jumps = {p[0], p[1], p[2]};
        models.push_back(checked(std::move(model)));
    }
    for_each_task(models.size() * expiries_.size(), execution, [&](std::size_t task) {
        const std::size_t row = task / expiries_.size();
        evaluate_one(models[row], expiries_[task % expiries_.size()], volatilities + (row * size()),
                     slopes + (row * size() * width()));
    });
}

void Surface::evaluate_one(const PricingModel& model, Range options, double* volatilities,
                           double* slopes) const {
    thread_local Smile smile;
    const TerminalLaw law = Expiry(model, years_[options.begin]).law;
    smile.evaluate(law, std::span(ratios_).subspan(options.begin, options.size()),
                   1 + law.parameters());
    const auto widths = smile.widths();
    const double per_root = 1 / std::sqrt(law.years);
    for (std::size_t i = 0; i < options.size(); ++i) {
        const std::span own(slopes + ((options.begin + i) * width()), width());
        std::ranges::fill(own, 0);
        smile.width_slopes(i, widths[i], own.first(law.parameters()));
        std::ranges::transform(own, own.begin(), [=](double x) { return x * per_root; });
        volatilities[options.begin + i] = widths[i] * per_root;
    }
}

}  // namespace hestoncore::detail
