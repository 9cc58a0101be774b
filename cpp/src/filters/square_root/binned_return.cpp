#include "filters/square_root/binned_return.hpp"

#include <algorithm>
#include <bit>
#include <unordered_map>

namespace hestoncore::detail {
namespace {

/// Four bins to each doubling of the variance, and each this many standard deviations wide.
constexpr double bin_width = 0.7;

std::uint64_t bin_key(const Factors::Normal& law) {
    const auto bits = std::bit_cast<std::uint64_t>(law.variance) >> 50U;
    const double width = bin_width * std::sqrt(std::bit_cast<double>(bits << 50U));
    const double place = std::clamp(law.mean / width, -1e6, 1e6) + 2e6;
    return (static_cast<std::uint64_t>(place) << 16U) | bits;
}

/// Calls `visit(law)` for each normal law of a return from a node.
void each_normal(const NodeChain& chain, std::size_t node, const auto& visit) {
    const Factors& factors = chain.factors();
    const auto [first, count, offset] = chain.nodes().row(node);
    for (const Bridge& move : std::span(chain.nodes().moves()).subspan(offset, count)) {
        for (std::size_t jumps = 0; jumps <= factors.jump_counts().most(); ++jumps) {
            const double log_chance = move.log_density + factors.jump_counts().log_chance(jumps);
            if (log_chance < -chain.quadrature().depth - 6) {
                continue;
            }
            const double chance = std::exp(log_chance);
            for (Factors::Normal law : Factors::as_normals(factors.law(move, jumps))) {
                law.weight *= chance;
                visit(law);
            }
        }
    }
}

}  // namespace

ReturnComponents::ReturnComponents(std::span<const NodeChain> chains)
    : dt_(chains[0].factors().model().dt) {
    std::unordered_map<std::uint64_t, std::size_t> bins;
    // Where each bin's entry is, if the node at hand has one.
    std::vector<std::size_t> places;
    for (const NodeChain& chain : chains) {
        std::vector<Node>& nodes = nodes_.emplace_back();
        for (std::size_t i = 0; i < chain.nodes().size(); ++i) {
            std::vector<Entry> entries;
            each_normal(chain, i, [&](const Factors::Normal& law) {
                const std::size_t bin = bins.try_emplace(bin_key(law), bins.size()).first->second;
                places.resize(bins.size());
                if (places[bin] >= entries.size() || entries[places[bin]].bin != bin) {
                    places[bin] = entries.size();
                    entries.push_back({bin, 0, 0, 0});
                }
                Entry& entry = entries[places[bin]];
                entry.weight += law.weight;
                entry.first += law.weight * law.mean;
                entry.second += law.weight * (law.variance + (law.mean * law.mean));
            });
            nodes.push_back({chain.mean_variance(i), std::move(entries)});
        }
    }
    bins_ = bins.size();
}

BinnedReturn::BinnedReturn(std::shared_ptr<const ReturnComponents> components,
                           std::span<const NodeMasses> masses, std::span<const Stretch> stretches)
    : components_(std::move(components)), models_(masses.size()) {
    if (std::ranges::any_of(stretches,
                            [&](Stretch own) { return own.root != stretches[0].root; })) {
        stride_ = components_->bins();
    }
    std::vector<ReturnComponents::Entry> sums(components_->bins() + ((models_ - 1) * stride_));
    const double share = 1 / static_cast<double>(models_);
    for (std::size_t model = 0; model < models_; ++model) {
        const auto [drift, root] = stretches.empty() ? Stretch{} : stretches[model];
        const double shift = (1 - root) * drift;
        const Range active = masses[model].active();
        for (std::size_t i = active.begin; i < active.end; ++i) {
            const ReturnComponents::Node& node = components_->node(model, i);
            const double mass = masses[model].values()[i];
            sources_.push_back({model, mass, &node});
            variance_ += share * mass * root * root * node.variance;
            for (const auto& [bin, weight, first, second] : node.entries) {
                ReturnComponents::Entry& sum = sums[bin + (model * stride_)];
                sum.weight += mass * weight;
                sum.first += mass * ((shift * weight) + (root * first));
                sum.second += mass * ((shift * ((shift * weight) + (2 * root * first))) +
                                      (root * root * second));
            }
        }
    }
    for (std::size_t bin = 0; bin < sums.size(); ++bin) {
        if (const double weight = sums[bin].weight; weight > 0) {
            const double mean = sums[bin].first / weight;
            const double square = sums[bin].second / weight;
            const double variance = std::max(square - (mean * mean), 1e-14 * square);
            bins_.push_back({bin, share * weight, mean, std::sqrt(variance)});
        }
    }
}

double BinnedReturn::tail_probability(double log_return, double sign) const {
    double total = 0;
    for (const Bin& bin : bins_) {
        total += bin.weight * normal_cdf(sign * (log_return - bin.mean) / bin.sd);
    }
    return total;
}

}  // namespace hestoncore::detail
