#include "book/record.hpp"

#include <algorithm>
#include <cmath>

namespace hestoncore::detail {

BookRecord advance_book(BookState& book, const BookSteps& steps, const BookTrial& trial,
                        const Execution& execution) {
    BookRecord record;
    const std::size_t n = book.size();
    for (std::size_t k = 0; k < steps.rows.size() / n; ++k) {
        if (k < trial.losses.size() && !std::isnan(trial.losses[k])) {
            const ScenarioTable ahead = draw_scenarios(book, {}, trial.settings, execution);
            for (const double level : trial.levels) {
                const BoundedRisk risk = ahead.risk(trial.held, level);
                record.value_at_risk.push_back(risk.value_at_risk);
                record.expected_shortfall.push_back(risk.expected_shortfall);
                record.share_at_bound = std::max(record.share_at_bound, risk.share_at_bound);
            }
            const auto larger = std::ranges::count_if(
                ahead.losses(trial.held), [&](double loss) { return loss > trial.losses[k]; });
            record.tail_chance.push_back(static_cast<double>(larger) /
                                         static_cast<double>(ahead.paths));
        }
        std::vector<Row> rows;
        std::vector<std::size_t> closed;
        for (std::size_t asset = 0; asset < n; ++asset) {
            rows.push_back(steps.rows[(k * n) + asset]);
            if (steps.closed[(k * n) + asset] != 0) {
                closed.push_back(asset);
            }
        }
        book = book.after(rows, closed, execution);
    }
    return record;
}

}  // namespace hestoncore::detail
