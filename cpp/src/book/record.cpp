#include "book/record.hpp"

#include <algorithm>
#include <cmath>

namespace hestoncore::detail {

BookRecord advance_book(BookState& book, std::span<const BookStep> steps, const BookTrial& trial,
                        const Execution& execution) {
    BookRecord record;
    for (std::size_t k = 0; k < steps.size(); ++k) {
        if (k < trial.losses.size() && !std::isnan(trial.losses[k])) {
            const ScenarioTable ahead = draw_scenarios(book, {}, trial.settings, execution);
            for (const double level : trial.levels) {
                const Risk risk = ahead.risk(trial.held, level);
                record.value_at_risk.push_back(risk.value_at_risk);
                record.expected_shortfall.push_back(risk.expected_shortfall);
            }
            const auto larger = std::ranges::count_if(
                ahead.losses(trial.held), [&](double loss) { return loss > trial.losses[k]; });
            record.tail_chance.push_back(static_cast<double>(larger) /
                                         static_cast<double>(ahead.paths));
        }
        book = book.after(steps[k].bars, steps[k].closed, execution);
    }
    return record;
}

}  // namespace hestoncore::detail
