#include "book/valuation/record.hpp"

#include <algorithm>
#include <cmath>

#include "book/valuation/valued.hpp"

namespace hestoncore::detail {
namespace {

void take_step(BookState& book, const BookSteps& steps, std::size_t k, const Execution& execution) {
    const std::size_t n = book.size();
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

void add_forecast(BookRecord& record, const Valued& ahead, std::span<const double> levels,
                  double loss) {
    for (const double level : levels) {
        const BoundedRisk risk = ahead.risk(level);
        record.value_at_risk.push_back(risk.value_at_risk);
        record.expected_shortfall.push_back(risk.expected_shortfall);
        record.share_at_bound = std::max(record.share_at_bound, risk.share_at_bound);
    }
    const auto larger = std::ranges::count_if(ahead.losses(), [&](double x) { return x > loss; });
    record.loss.push_back(loss);
    record.tail_chance.push_back(static_cast<double>(larger) /
                                 static_cast<double>(ahead.losses().size()));
}

}  // namespace

BookRecord advance_book(BookState& book, const BookSteps& steps, const BookTrial& trial,
                        const Execution& execution) {
    const std::size_t last = steps.rows.size() / book.size();
    std::size_t taken = 0;
    BookRecord record;
    const auto go_to = [&](std::size_t step) {
        if (step < taken || step > last) {
            refuse("the horizons must follow each other, within the steps");
        }
        for (; taken < step; ++taken) {
            take_step(book, steps, taken, execution);
            record.scores.insert(record.scores.end(), book.scores.begin(), book.scores.end());
        }
    };
    const auto valued = [&](ScenarioTable table) {
        return Valued(std::make_shared<ScenarioTable>(std::move(table)), trial.held, execution);
    };
    for (const auto& [first, end, days] : trial.horizons) {
        go_to(first);
        ScenarioSettings settings = trial.settings;
        settings.days = std::isnan(days) ? std::nullopt : std::optional(days);
        const Valued ahead = valued(draw_scenarios(book, {}, settings, execution));
        ScenarioTable start(book, settings);
        go_to(end);
        const double loss = valued(real_moves(std::move(start), book)).losses()[0];
        add_forecast(record, ahead, trial.levels, loss);
    }
    go_to(last);
    return record;
}

}  // namespace hestoncore::detail
