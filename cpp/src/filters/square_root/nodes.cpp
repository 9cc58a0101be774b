#include "filters/square_root/nodes.hpp"

#include <algorithm>
#include <numeric>

#include "base/checks.hpp"

namespace hestoncore::detail {
namespace {

constexpr double most_nodes = 2000;  // Bounds the cost of a variance that hardly moves.
/// How many nodes lie in the geometric part, and how many of them span a factor of e.
constexpr int geometric = 6;
constexpr double per_e_fold = 1.6;

}  // namespace

Nodes::Nodes(const SquareRoot& process, double rho, const Quadrature& quadrature) {
    place(process, rho, quadrature);
    for (const double value : values_) {
        connect(process, value, quadrature.depth);
    }
}

Nodes::Nodes(const Nodes& places, const SquareRoot& process, double depth)
    : values_(places.values_), log_widths_(places.log_widths_), stationary_(places.stationary_) {
    for (const double value : values_) {
        connect(process, value, depth);
    }
}

void Nodes::deposit(double value, double mass, std::span<float> masses) const {
    const auto above =
        static_cast<std::size_t>(std::ranges::upper_bound(values_, value) - values_.begin());
    if (above == 0 || above == size()) {
        masses[std::min(above, size() - 1)] += static_cast<float>(mass);
        return;
    }
    const double share = (value - values_[above - 1]) / (values_[above] - values_[above - 1]);
    masses[above - 1] += static_cast<float>((1 - share) * mass);
    masses[above] += static_cast<float>(share * mass);
}

void Nodes::place(const SquareRoot& process, double rho, const Quadrature& quadrature) {
    const double peak = std::sqrt(process.unit() * process.shape());
    const double reach = std::sqrt(process.unit() * quadrature.depth);
    // A return says where leverage has taken the variance, which narrows the step.
    const double width = process.root_sd() * std::max(std::sqrt(1 - (rho * rho)), 0.25);
    const double spacing =
        std::max(width / quadrature.resolution, (reach + std::min(peak, reach)) / most_nodes);
    const double start = quadrature.start ? std::sqrt(*quadrature.start) : peak;
    // From a start far out, the first steps reach a little further still.
    const double margin = std::min(reach, std::sqrt(2 * quadrature.depth) * process.root_sd());
    const double low = std::min(peak - reach, start - margin);
    const double high = std::max(peak + reach, start + margin);
    if (high - std::max(low, 0.0) > 2 * most_nodes * spacing && quadrature.start) {
        refuse("v0 of ", *quadrature.start, " is too far from theta for this sigma");
    }
    const int first = low > 0 ? static_cast<int>(low / spacing) : -geometric;
    const int last = static_cast<int>(high / spacing) + 1;
    const int lowest = first > 2 * geometric ? first : -geometric;
    std::vector<double> log_masses;
    for (int i = lowest; i <= last; ++i) {
        const double root = spacing * per_e_fold * log_sum(0, i / per_e_fold);
        double width_in_value = 2 * root * spacing / (1 + std::exp(-i / per_e_fold));
        if (i == -geometric) {
            // This node stands for all below it, whose masses form a geometric series.
            width_in_value /= -std::expm1(-2 * process.shape() / per_e_fold);
        }
        values_.push_back(root * root);
        log_widths_.push_back(std::log(width_in_value));
        log_masses.push_back(process.log_stationary(root * root) + log_widths_.back());
    }
    const double floor = std::ranges::max(log_masses) - quadrature.depth;
    const auto likely = std::ranges::find_if(log_masses, [&](double m) { return m > floor; });
    const auto skipped = quadrature.start ? 0 : likely - log_masses.begin();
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
