// The filter for several factors: particles that hop between the nodes. Its likelihood is unbiased.
#include <algorithm>
#include <numeric>

#include "filters/square_root/bridge_weights.hpp"
#include "filters/square_root/factor_filter.hpp"

namespace hestoncore::detail {
namespace {

/// The fractional parts of the golden ratio and of the roots of 2, 3 and 7, in 32 bits.
constexpr std::array<std::uint32_t, max_factors> lattice_steps{0x9E3779B9U, 0x6A09E667U,
                                                               0xBB67AE85U, 0xA54FF53AU};
/// A row's CDF is entered through a table of 2^this equal slots.
constexpr unsigned slot_bits = 7;
/// Metropolis steps that look for another ancestor, on each step back.
constexpr int ancestor_tries = 3;

/// One factor's moves, arranged for drawing.
class MoveSampler {
   public:
    struct Hop {
        /// The CDF up to and including this move, in 32 bits.
        std::uint32_t last;
        std::uint32_t to;
        float mean;
        float variance;
    };

    /// The row after the nodes' own is the stationary law.
    MoveSampler(const Nodes& nodes, double unit) {
        for (std::size_t from = 0; from < nodes.size(); ++from) {
            const Nodes::Row& row = nodes.row(from);
            double total = 0;
            for (std::uint32_t i = 0; i < row.count; ++i) {
                const Bridge& move = nodes.moves()[row.offset + i];
                total += std::exp(move.log_density);
                hops_.push_back({to_bits(total), row.first + i,
                                 static_cast<float>(move.mean / unit),
                                 static_cast<float>(move.variance / (unit * unit))});
            }
            close_row(row.offset);
        }
        double total = 0;
        for (std::uint32_t to = 0; to < nodes.size(); ++to) {
            total += nodes.stationary()[to];
            hops_.push_back({to_bits(total), to, 0, 0});
        }
        close_row(static_cast<std::uint32_t>(nodes.moves().size()));
    }

    [[nodiscard]] const Hop& draw(std::size_t from, std::uint32_t uniform) const {
        const Hop* hop = &hops_[slots_[(from << slot_bits) + (uniform >> (32 - slot_bits))]];
        hop += static_cast<int>(hop->last < uniform);
        while (hop->last < uniform) [[unlikely]] {
            ++hop;
        }
        return *hop;
    }

   private:
    static std::uint32_t to_bits(double probability) {
        return static_cast<std::uint32_t>(std::min(probability, 1.0) * UINT32_MAX);
    }

    void close_row(std::uint32_t hop) {
        hops_.back().last = UINT32_MAX;
        for (std::uint32_t slot = 0; slot < (1U << slot_bits); ++slot) {
            while (hops_[hop].last < (slot << (32 - slot_bits))) {
                ++hop;
            }
            slots_.push_back(hop);
        }
    }

    std::vector<Hop> hops_;
    std::vector<std::uint32_t> slots_;
};

std::vector<Nodes> nodes_of(const Factors& factors, const Quadrature& quadrature) {
    std::vector<Nodes> nodes;
    nodes.reserve(factors.size());
    for (std::size_t i = 0; i < factors.size(); ++i) {
        nodes.emplace_back(factors[i], 0, quadrature);
    }
    return nodes;
}

class ManyFactors final : public FactorFilter {
   public:
    ManyFactors(const Diffusion& model, const FactorSettings& settings, bool remembers)
        : factors_(model, settings.quadrature.depth),
          nodes_(nodes_of(factors_, settings.quadrature)),
          count_(settings.particles),
          remembers_(remembers),
          unit_(total_theta(model) * model.dt),
          stream_(Random(settings.seed)),
          cloud_(count_),
          moved_(count_),
          order_(count_),
          parents_(count_ + 1),
          starts_(nodes_[0].size() + 1),
          mean_(count_ + max_lanes, 1.0F),
          variance_(mean_),
          weight_(mean_) {
        for (std::size_t i = 0; i < nodes_.size(); ++i) {
            hops_.emplace_back(nodes_[i], unit_);
            for (Position& position : cloud_) {
                const auto uniform = static_cast<std::uint32_t>(stream_.bits());
                position[i] =
                    static_cast<std::uint16_t>(hops_[i].draw(nodes_[i].size(), uniform).to);
            }
        }
        remember();
    }

    double update(double log_return) override {
        hop();
        const auto likely = factors_.jump_counts().likely(log_return, unit_ * mean_[count_ / 2]);
        const Bridges bridges{std::span(mean_).first(count_), variance_.data(), unit_};
        WeightTotal found;
        const double log_total = rescaled_log_total([&](float peak, float scale) {
            std::ranges::fill(weight_, 0.0F);
            found =
                add_densities(factors_, likely, log_return, bridges, {peak, scale}, weight_.data());
            return found;
        });
        if (std::isfinite(log_total)) {
            resample(found.total);
            remember();
        }
        return log_total - std::log(std::sqrt(unit_) * static_cast<double>(count_));
    }

    [[nodiscard]] double probability_below(double log_return) override {
        hop();
        // The particles are in order, so an evenly spaced few stand for them well.
        const std::size_t few = std::min<std::size_t>(count_, 256);
        double total = 0;
        for (std::size_t i = 0; i < few; ++i) {
            const std::size_t j = ((2 * i) + 1) * count_ / (2 * few);
            total += factors_.probability_below(
                {.mean = unit_ * mean_[j], .variance = unit_ * unit_ * variance_[j]}, log_return);
        }
        return total / static_cast<double>(few);
    }

    // Bunch and Godsill, "Improved particle approximations to the joint smoothing distribution
    // using Markov chain Monte Carlo".
    void draw_back(std::span<const double> log_returns, std::size_t count, Stream& stream,
                   const Visitor& visit) const override {
        std::vector<const Record*> paths(count);
        for (const Record*& path : paths) {
            path = &history_[(log_returns.size() * count_) + stream.below(count_)];
        }
        std::vector<FactorMove> moves(count);
        for (std::size_t step = log_returns.size(); step-- > 0;) {
            for (std::size_t p = 0; p < count; ++p) {
                const Position to = paths[p]->position;
                const Record* current = &history_[(step * count_) + paths[p]->parent];
                double log_density = log_kernel(current->position, to, log_returns[step]);
                for (int attempt = 0; attempt < ancestor_tries; ++attempt) {
                    const Record* other = &history_[(step * count_) + stream.below(count_)];
                    const double proposed = log_kernel(other->position, to, log_returns[step]);
                    if (proposed + stream.exponential() > log_density) {
                        current = other;
                        log_density = proposed;
                    }
                }
                paths[p] = current;
                moves[p] = {current->position, to};
            }
            visit(step, moves);
        }
    }

    [[nodiscard]] const Factors& factors() const override { return factors_; }
    [[nodiscard]] const Nodes& nodes(std::size_t factor) const override { return nodes_[factor]; }

   private:
    struct Record {
        Position position;
        std::uint32_t parent;
    };

    void hop() {
        std::fill_n(mean_.begin(), count_, 0.0F);
        std::fill_n(variance_.begin(), count_, 0.0F);
        for (std::size_t i = 0; i < hops_.size(); ++i) {
            auto uniform = static_cast<std::uint32_t>(stream_.bits());
            for (std::size_t j = 0; j < count_; ++j, uniform += lattice_steps[i]) {
                const auto hop = hops_[i].draw(cloud_[j][i], uniform);
                moved_[j][i] = static_cast<std::uint16_t>(hop.to);
                mean_[j] += hop.mean;
                variance_[j] += hop.variance;
            }
        }
    }

    /// Systematic, in the order of the slowest factor, whose errors would last longest.
    void resample(double total) {
        std::ranges::fill(starts_, 0U);
        for (const Position& position : moved_) {
            ++starts_[position[0] + 1U];
        }
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        for (std::uint32_t j = 0; j < count_; ++j) {
            order_[starts_[moved_[j][0]]++] = j;
        }
        // Each particle marks where its offspring begin, and a running maximum fills the rest.
        std::ranges::fill(parents_, 0U);
        const double scale = static_cast<double>(count_) / total;
        double reached = stream_.uniform();
        for (std::uint32_t rank = 0; rank < count_; ++rank) {
            parents_[std::min<std::size_t>(static_cast<std::uint32_t>(reached), count_)] = rank;
            reached += scale * weight_[order_[rank]];
        }
        std::uint32_t rank = 0;
        for (std::size_t j = 0; j < count_; ++j) {
            rank = std::max(rank, parents_[j]);
            parents_[j] = order_[rank];
            cloud_[j] = moved_[order_[rank]];
        }
    }

    void remember() {
        for (std::size_t j = 0; remembers_ && j < count_; ++j) {
            history_.push_back({cloud_[j], parents_[j]});
        }
    }

    Factors factors_;
    std::vector<Nodes> nodes_;
    std::size_t count_;
    bool remembers_;
    /// The mean integrated variance.
    double unit_;
    Stream stream_;
    std::vector<MoveSampler> hops_;
    std::vector<Position> cloud_;
    std::vector<Position> moved_;
    std::vector<std::uint32_t> order_;
    std::vector<std::uint32_t> parents_;
    std::vector<std::uint32_t> starts_;
    Buffer<float> mean_;
    Buffer<float> variance_;
    Buffer<float> weight_;
    std::vector<Record> history_;
};

}  // namespace

std::unique_ptr<FactorFilter> many_factor_filter(const Diffusion& model,
                                                 const FactorSettings& settings, bool remembers) {
    return std::make_unique<ManyFactors>(model, settings, remembers);
}

}  // namespace hestoncore::detail
