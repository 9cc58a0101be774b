// Works out what is known before each step, from the rows so far and the timetable. A copy that
// goes on without rows gives the steps ahead.
#pragma once

#include <limits>
#include <memory>

#include "model/known.hpp"
#include "model/timetable.hpp"

namespace hestoncore::detail {

/// Its fields are all that it remembers. A time is NaN until a row has had one.
struct KnownReader {
    static constexpr double no_time = std::numeric_limits<double>::quiet_NaN();

    /// Of the step that ends in the next row, whose `stamp` may be NaN.
    [[nodiscard]] Known next(double stamp = no_time) const;

    /// Takes a row in which no time passes for the model.
    void pass_row(double stamp);
    /// Takes a step without a price. Its events are not yet in any return, and so stay ahead.
    void pass_step(double stamp);
    /// Takes a row with a price. `implied` may be NaN.
    void pass_price(double stamp, double implied);

    /// Returns `next()`, and takes that step.
    Known advance();

    void schedule(std::span<const Event> events);
    [[nodiscard]] bool is_scheduled(std::size_t horizon) const;

    /// Null unless the model has events or a pattern.
    std::shared_ptr<const Timetable> timetable;
    /// Of the latest row, the latest step, and the latest step with a price.
    double row_time = no_time;
    double step_time = no_time;
    double price_time = no_time;
    /// What the next step inherits.
    Known carried;

   private:
    [[nodiscard]] double time_of(double stamp) const;
};

void write_known(const KnownReader& reader, std::ostream& text);
KnownReader read_known(TextReader& text);

}  // namespace hestoncore::detail
