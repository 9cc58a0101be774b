#include "risk/node_filters.hpp"

#include "base/checks.hpp"
#include "model/continuous/step_scale.hpp"
#include "model/gain_bound.hpp"
#include "risk/diffusion_paths.hpp"

namespace hestoncore::detail {
namespace {

// NOLINTNEXTLINE(*-multiple-inheritance): the filters own the bins, and know no risk measure.
class NodeMixture final : public BinnedReturn, public ReturnMixture {
   public:
    NodeMixture(const std::shared_ptr<const ReturnComponents>& components,
                std::span<const NodeMasses> masses, std::span<const Stretch> stretches)
        : BinnedReturn(components, masses, stretches), ReturnMixture(components->dt()) {}

    [[nodiscard]] double volatility() const override { return std::sqrt(variance_); }

   private:
    [[nodiscard]] double tail_beyond(double log_return, double sign) const override {
        return tail_probability(log_return, sign);
    }

    [[nodiscard]] double log_density_at(double log_return) const override {
        ScaledSum total;
        for (const Bin& bin : bins_) {
            const double z = (log_return - bin.mean) / bin.sd;
            total.add(bin.weight / bin.sd, -z * z / 2);
        }
        return total.log() - (std::log(2 * std::numbers::pi) / 2);
    }

    [[nodiscard]] Tail tail_at(double log_return, double sign) const override {
        std::vector<std::array<double, 2>> by_bin(components_->bins() + ((models_ - 1) * stride_));
        for (const Bin& bin : bins_) {
            const double edge = (log_return - bin.mean) / bin.sd;
            const auto excess = [&](double y) {
                return normal_tail_excess(bin.mean, bin.sd, y, sign);
            };
            by_bin[bin.index] = {normal_cdf(sign * edge), bounded_excess(excess, log_return, sign)};
        }
        // The sums over the nodes are exact, so a lone model has no error.
        Tail tail{Average(models_, Average::exact), Average(models_, Average::exact)};
        for (const auto& [model, mass, node] : sources_) {
            double beyond = 0;
            double excess = 0;
            for (const ReturnComponents::Entry& entry : node->entries) {
                const auto& own = by_bin[entry.bin + (model * stride_)];
                beyond += entry.weight * own[0];
                excess += entry.weight * own[1];
            }
            tail.beyond.add(model, mass, beyond);
            tail.excess.add(model, mass, excess);
        }
        return tail;
    }
};

/// Deep enough for the variance that a fall of twelve standard deviations points to.
constexpr double tracking_depth = 30;

}  // namespace

NodeFilters::NodeFilters(std::span<const Diffusion> models, std::optional<double> start)
    : unseen_scales(models.size()), tables_(std::make_shared<Tables>()) {
    if (start) {
        require_positive("v0", *start);
    }
    tables_->chains.reserve(models.size());
    for (const Diffusion& model : models) {
        require_possible(model);
        if (model.family != Family::heston || model.factors.size() != 1) {
            refuse("a tracker follows one Heston factor; forecast other models from their fit");
        }
        const NodeChain& added =
            tables_->chains.emplace_back(model, Quadrature{1, tracking_depth, start});
        masses_.emplace_back(added.nodes(), added.quadrature());
    }
    require_one_step(models);
    earlier_ = trial_ = masses_;
}

double NodeFilters::current_variance() const {
    double total = 0;
    for (std::size_t i = 0; i < size(); ++i) {
        const auto masses = masses_[i].values();
        total += std::inner_product(masses.begin(), masses.end(), chain(i).nodes().values().begin(),
                                    0.0);
    }
    return total / static_cast<double>(size());
}

const std::vector<NodeChain>& NodeFilters::spanning(std::uint64_t steps) {
    if (steps != long_steps_) {
        auto chains = std::make_shared<std::vector<NodeChain>>();
        chains->reserve(size());
        for (const NodeChain& single : tables_->chains) {
            chains->emplace_back(single, steps);
        }
        long_chains_ = std::move(chains);
        long_steps_ = steps;
    }
    return *long_chains_;
}

Latest NodeFilters::observe(const Observation& since_last_price, std::uint64_t missing) {
    const auto steps = static_cast<double>(missing + 1);
    // Among very many jumps, a return says next to nothing about the variance.
    if (std::ranges::any_of(tables_->chains, [&](const NodeChain& single) {
            const Diffusion& model = single.factors().model();
            return model.jumps.rate * model.dt * steps > most_expected_jumps;
        })) {
        return skip(since_last_price.known, missing);
    }
    const std::vector<NodeChain>& chains = missing == 0 ? tables_->chains : spanning(missing + 1);
    const Latest latest = mean_over(size(), [&](std::size_t i) {
        trial_[i].assign((missing == 0 ? masses_ : earlier_)[i].values());
        // A return that spans several steps has their mean scale.
        const Diffusion& model = chain(i).factors().model();
        const double scale = std::pow(root_scale(model, since_last_price.known), 2);
        const double root = std::sqrt(((missing == 0 ? 0 : unseen_scales[i]) + scale) / steps);
        NodeChain::Estimate estimate{};
        if (!std::isfinite(
                chains[i].update(trial_[i],
                                 unstretched(model, since_last_price.log_return, root, steps),
                                 &estimate) +
                estimate.variance)) {
            refuse("a return of ", since_last_price.log_return,
                   " is too far from what these parameters allow");
        }
        estimate.variance *= scale;
        return estimate;
    });
    masses_.swap(trial_);
    return latest;
}

Latest NodeFilters::skip(const Known& known, std::uint64_t missing) {
    return mean_over(size(), [&](std::size_t i) {
        if (missing == 0) {
            earlier_[i].assign(masses_[i].values());
            unseen_scales[i] = 0;
        }
        const double scale = std::pow(root_scale(chain(i).factors().model(), known), 2);
        unseen_scales[i] += scale;
        NodeChain::Estimate estimate = chain(i).skip(masses_[i]);
        estimate.variance *= scale;
        return estimate;
    });
}

std::shared_ptr<const ReturnMixture> NodeFilters::next_return(const Known& known) const {
    std::call_once(tables_->built, [&] {
        tables_->components = std::make_shared<ReturnComponents>(tables_->chains);
    });
    std::vector<NodeMixture::Stretch> stretches;
    for (const NodeChain& own : tables_->chains) {
        if (const Diffusion& model = own.factors().model(); model.scale) {
            stretches.push_back({model.mu * model.dt, root_scale(model, known)});
        }
    }
    return std::make_shared<NodeMixture>(tables_->components, masses_, stretches);
}

std::unique_ptr<Paths> NodeFilters::paths(std::size_t each, const KnownReader& ahead) const {
    std::vector<Diffusion> models;
    std::vector<double> states;
    for (std::size_t i = 0; i < size(); ++i) {
        models.push_back(chain(i).factors().model());
        choose_evenly(masses_[i].values(), each, 0.5,
                      [&](std::size_t node) { states.push_back(chain(i).nodes().value(node)); });
    }
    return diffusion_paths(models, states, each, ahead);
}

}  // namespace hestoncore::detail
