// A square-root process as a Markov chain on quadrature nodes.
//
// The nodes are evenly spaced in sqrt(V), where a step has nearly constant width, and turn
// geometric near zero, where the density is a power. The trapezoid rule converges exponentially on
// them.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "model/continuous/square_root.hpp"

namespace hestoncore::detail {

struct Quadrature {
    /// Nodes per width of a step.
    double resolution;
    /// Nodes and moves are kept down to this log probability below the likeliest.
    double depth;
    /// A known first variance, which the nodes must reach.
    std::optional<double> start = std::nullopt;
};

class Nodes {
   public:
    /// A node's moves go to the `count` nodes from `first` on. They start at `offset` in `moves`.
    struct Row {
        std::uint32_t first;
        std::uint32_t count;
        std::uint32_t offset;
    };

    Nodes(const SquareRoot& process, double rho, const Quadrature& quadrature);
    /// The same places, joined by steps of another length.
    Nodes(const Nodes& places, const SquareRoot& process, double depth);

    [[nodiscard]] std::size_t size() const { return values_.size(); }
    [[nodiscard]] double value(std::size_t node) const { return values_[node]; }
    [[nodiscard]] std::span<const double> values() const { return values_; }
    [[nodiscard]] const std::vector<double>& stationary() const { return stationary_; }
    /// Shares a mass between the two nodes around a value, which keeps its mean.
    void deposit(double value, double mass, std::span<float> masses) const;
    [[nodiscard]] const Row& row(std::size_t node) const { return rows_[node]; }
    /// Here a bridge's `log_density` is the move's log probability.
    [[nodiscard]] const std::vector<Bridge>& moves() const { return moves_; }

    /// Calls `visit(from, to, move)` for each.
    void each_move(const auto& visit) const {
        for (std::size_t from = 0; from < size(); ++from) {
            const auto [first, count, offset] = rows_[from];
            for (std::size_t i = 0; i < count; ++i) {
                visit(from, first + i, moves_[offset + i]);
            }
        }
    }

    /// Null for a move that is too unlikely to keep.
    [[nodiscard]] const Bridge* move(std::size_t from, std::size_t to) const {
        const Row& r = rows_[from];
        return to >= r.first && to - r.first < r.count ? &moves_[r.offset + to - r.first] : nullptr;
    }

   private:
    void place(const SquareRoot& process, double rho, const Quadrature& quadrature);
    void connect(const SquareRoot& process, double from, double depth);

    std::vector<double> values_;
    std::vector<double> log_widths_;
    std::vector<double> stationary_;
    std::vector<Row> rows_;
    std::vector<Bridge> moves_;
};

}  // namespace hestoncore::detail
