#include "continuous/nodes.hpp"

#include <algorithm>
#include <numeric>

namespace hestoncore::detail {
namespace {

constexpr double most_nodes = 2000;
/// How many nodes lie in the geometric part.
constexpr int geometric = 4;

}  // namespace

Nodes::Nodes(const SquareRoot& process, double rho, const Quadrature& quadrature) {
    place(process, rho, quadrature);
    for (const double value : values_) {
        connect(process, value, quadrature.depth);
    }
}

void Nodes::place(const SquareRoot& process, double rho, const Quadrature& quadrature) {
    const double peak = std::sqrt(process.unit() * process.shape());
    const double reach = std::sqrt(process.unit() * quadrature.depth);
    // A return says where leverage has taken the variance, which narrows the step.
    const double width = process.root_sd() * std::max(std::sqrt(1 - (rho * rho)), 0.25);
    const double spacing =
        std::max(width / quadrature.resolution, (reach + std::min(peak, reach)) / most_nodes);
    const int first = peak > reach ? static_cast<int>((peak - reach) / spacing) : -geometric;
    const int last = static_cast<int>((peak + reach) / spacing) + 1;
    const int lowest = first > geometric ? first : -geometric;
    std::vector<double> log_masses;
    for (int i = lowest; i <= last; ++i) {
        const double root = spacing * log_sum(0, i);
        double width_in_value = 2 * root * spacing / (1 + std::exp(-i));
        if (i == -geometric) {
            // This node stands for all below it, whose masses form a geometric series.
            width_in_value /= -std::expm1(-2 * process.shape());
        }
        values_.push_back(root * root);
        log_widths_.push_back(std::log(width_in_value));
        log_masses.push_back(process.log_stationary(root * root) + log_widths_.back());
    }
    const double floor = std::ranges::max(log_masses) - quadrature.depth;
    const auto skipped =
        std::ranges::find_if(log_masses, [&](double m) { return m > floor; }) - log_masses.begin();
    for (auto* column : {&values_, &log_widths_, &log_masses}) {
        column->erase(column->begin(), column->begin() + skipped);
    }
    double total = 0;
    for (const double log_mass : log_masses) {
        total += stationary_.emplace_back(std::exp(log_mass));
    }
    for (double& mass : stationary_) {
        mass /= total;
    }
}

void Nodes::connect(const SquareRoot& process, double from, double depth) {
    const auto above = std::ranges::lower_bound(values_, process.expected(from)) - values_.begin();
    const std::size_t centre = std::min(static_cast<std::size_t>(above), size() - 1);
    const std::size_t offset = moves_.size();
    double best = -HUGE_VAL;
    const auto add = [&](std::size_t to) {
        Bridge move = process.bridge(from, values_[to]);
        move.log_density += log_widths_[to];
        moves_.push_back(move);
        best = std::max(best, move.log_density);
        return move.log_density > best - depth;
    };
    std::size_t first = centre;
    while (add(first) && first > 0) {
        --first;
    }
    std::ranges::reverse(std::span(moves_).subspan(offset));
    for (std::size_t to = centre + 1; to < size() && add(to);) {
        ++to;
    }
    const auto own = std::span(moves_).subspan(offset);
    const double total = std::accumulate(own.begin(), own.end(), 0.0, [&](double sum, auto& move) {
        return sum + std::exp(move.log_density - best);
    });
    for (Bridge& move : own) {
        move.log_density -= best + std::log(total);
    }
    rows_.push_back({static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(own.size()),
                     static_cast<std::uint32_t>(offset)});
}

}  // namespace hestoncore::detail
