// What a tracker follows in continuous time: the masses on each model's nodes.
#pragma once

#include <mutex>

#include "filters/square_root/binned_return.hpp"
#include "model/known_reader.hpp"
#include "model/observations.hpp"
#include "risk/latest.hpp"
#include "risk/paths.hpp"
#include "risk/return_mixture.hpp"

namespace hestoncore::detail {

/// It has the interface of `ParticleFilters`. Copies share the tables.
class NodeFilters {
   public:
    /// Each model has one square-root factor. `start` is a known first variance.
    NodeFilters(std::span<const Diffusion> models, std::optional<double> start);

    [[nodiscard]] std::size_t size() const { return masses_.size(); }
    [[nodiscard]] const NodeChain& chain(std::size_t model) const { return tables_->chains[model]; }
    [[nodiscard]] double current_variance() const;

    Latest observe(const Observation& since_last_price, std::uint64_t missing);
    Latest skip(const Known& known, std::uint64_t missing);

    [[nodiscard]] std::shared_ptr<const ReturnMixture> next_return(const Known& known) const;
    [[nodiscard]] std::unique_ptr<Paths> paths(std::size_t each, const KnownReader& ahead) const;

    /// Now, and while prices are missing, at the last one.
    [[nodiscard]] NodeMasses& masses(std::size_t model) { return masses_[model]; }
    [[nodiscard]] const NodeMasses& masses(std::size_t model) const { return masses_[model]; }
    [[nodiscard]] NodeMasses& at_last_price(std::size_t model) { return earlier_[model]; }
    [[nodiscard]] const NodeMasses& at_last_price(std::size_t model) const {
        return earlier_[model];
    }

    /// For each model, the sum of the known scales of the steps since the last price.
    std::vector<double> unseen_scales;

   private:
    struct Tables {
        std::vector<NodeChain> chains;
        /// Built when a forecast first needs them.
        std::shared_ptr<const ReturnComponents> components;
        std::once_flag built;
    };

    /// The chains for a return that spans a gap. The last ones are kept, since gaps recur.
    const std::vector<NodeChain>& spanning(std::uint64_t steps);

    std::shared_ptr<Tables> tables_;
    std::shared_ptr<const std::vector<NodeChain>> long_chains_;
    std::uint64_t long_steps_ = 0;
    std::vector<NodeMasses> masses_;
    std::vector<NodeMasses> earlier_;
    /// Takes a step first, so that a failure changes nothing.
    std::vector<NodeMasses> trial_;
};

}  // namespace hestoncore::detail
