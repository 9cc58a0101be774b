// The law of a book's Student variables, with or without some assets' moves given.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "base/roots.hpp"
#include "base/stream.hpp"
#include "book/marginal.hpp"
#include "book/table.hpp"
#include "hestoncore/book.hpp"

namespace hestoncore::detail {

/// The normal scores of the Student variables on the grid of table.hpp.
class StudentTable {
   public:
    explicit StudentTable(double degrees) : degrees_(degrees), last_(of_score(last_score)) {
        for (std::size_t cell = 1; cell <= half_cells; ++cell) {
            scores_[half_cells + cell] = score_at(static_cast<double>(cell) / cells_per_place());
            scores_[half_cells - cell] = -scores_[half_cells + cell];
        }
    }

    [[nodiscard]] double degrees() const { return degrees_; }
    [[nodiscard]] double cells_per_place() const { return half_cells / last_; }
    [[nodiscard]] double score_of_cell(std::size_t cell) const { return scores_[cell]; }
    [[nodiscard]] double student(double score) const { return variable_at(of_score(score)); }

   private:
    static double variable_at(double place) {
        return std::copysign(std::exp2(std::abs(place)) - 1, place);
    }
    [[nodiscard]] double score_at(double place) const {
        return student_normal_score(degrees_, variable_at(place));
    }
    [[nodiscard]] double of_score(double score) const {
        return solve_rising([&](double place) { return score_at(place); }, score, 12);
    }

    double degrees_;
    double last_;
    std::array<double, (2 * half_cells) + 1> scores_{};
};

/// For the assets whose moves are not given, x = shift + sqrt(spread / c) L e, with e standard
/// normal and c chi-squared with so many `degrees`.
struct Copula {
    /// Where there are moves, `units` has each asset's standard deviation in ordinary times.
    Copula(std::span<const double> correlation, const StudentTable& places,
           std::span<const Move> moves, std::span<const Marginal> marginals,
           std::span<const double> units);

    /// Their places in the book. The next three follow this order.
    std::vector<std::size_t> assets;
    std::vector<double> shifts;
    /// What the moves' excess adds to each one's log return. See copula.cpp.
    std::vector<double> additions;
    /// L, as in table.hpp.
    Buffer<float> loads;
    std::size_t width;

    double degrees;
    double spread;
    /// The assets whose moves were too far out to condition on.
    std::vector<std::size_t> beyond_model;
};

}  // namespace hestoncore::detail
