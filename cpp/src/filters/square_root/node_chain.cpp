#include "filters/square_root/node_chain.hpp"

#include <algorithm>
#include <numeric>

namespace hestoncore::detail {
namespace {

Diffusion stretched(Diffusion model, std::uint64_t steps) {
    model.dt *= static_cast<double>(steps);
    return model;
}

}  // namespace

NodeMasses::NodeMasses(const Nodes& nodes, const Quadrature& quadrature)
    : size_(nodes.size()),
      negligible_(static_cast<float>(std::max(std::exp(-quadrature.depth) / 16, 0x1p-100))),
      mass_(size_ + max_lanes),
      next_(mass_),
      log2_mass_(size_ + (3 * max_lanes), log2_of_nothing) {
    if (quadrature.start) {
        nodes.deposit(*quadrature.start, 1, next_);
    } else {
        std::ranges::copy(nodes.stationary(), next_.begin());
    }
    take_next(1);
}

std::span<float> NodeMasses::clear_next() {
    std::ranges::fill(next_, 0.0F);
    return next_;
}

void NodeMasses::take_next(double total) {
    mass_.swap(next_);
    std::fill_n(&mass_[size_], max_lanes, 0.0F);
    active_ = square_root_kernels().take_logs(mass_.data(), size_, static_cast<float>(1 / total),
                                              negligible_, &log2_mass_[max_lanes]);
}

void NodeMasses::assign(std::span<const float> masses) {
    std::ranges::copy(masses, next_.begin());
    take_next(1);
}

NodeChain::NodeChain(const Diffusion& model, const Quadrature& quadrature)
    : factors_(model, quadrature.depth),
      quadrature_(quadrature),
      nodes_(factors_[0], model.rho, quadrature),
      diagonals_(nodes_),
      unit_(std::sqrt(total_theta(model) * model.dt)) {
    tabulate();
}

NodeChain::NodeChain(const NodeChain& single, std::uint64_t steps)
    : factors_(stretched(single.factors_.model(), steps), single.quadrature_.depth),
      quadrature_(single.quadrature_),
      nodes_(single.nodes_, factors_[0], quadrature_.depth),
      diagonals_(nodes_),
      unit_(single.unit_ * std::sqrt(static_cast<double>(steps))) {
    tabulate();
}

void NodeChain::tabulate() {
    const std::size_t lanes = vector_kernels().lanes;
    const std::size_t record_size = MoveTable::fields * lanes;
    stride_ = diagonals_.records() * record_size;
    const std::size_t counts = factors_.jump_counts().most() + 1;
    records_.assign(counts * stride_, 1);
    constexpr auto weight_field = static_cast<std::size_t>(MoveTable::Field::log2_weight);
    for (std::size_t at = weight_field * lanes; at < records_.size(); at += record_size) {
        std::fill_n(&records_[at], lanes, log2_of_nothing);
    }
    integrals_.resize(nodes_.size());
    nodes_.each_move([&](std::size_t from, std::size_t to, const Bridge& move) {
        const std::size_t at = diagonals_.place(from, to, MoveTable::fields);
        for (std::size_t jumps = 0; jumps < counts; ++jumps) {
            fill_record(move, jumps, &records_[(jumps * stride_) + at]);
        }
        integrals_[from] += std::exp(move.log_density) * move.mean;
    });
}

void NodeChain::fill_record(const Bridge& move, std::size_t jumps, float* record) const {
    using enum MoveTable::Field;
    const std::size_t lanes = vector_kernels().lanes;
    const auto set = [&](MoveTable::Field field, double value) {
        record[static_cast<std::size_t>(field) * lanes] = to_float(value);
    };
    const Factors::Law law = factors_.law(move, jumps);
    const double precision = law.per_unit * law.per_unit * unit_ * unit_;
    const double log_chance = move.log_density + factors_.jump_counts().log_chance(jumps);
    set(centre, law.centre / unit_);
    set(per_unit, law.per_unit * unit_);
    set(asymmetry, std::clamp(law.asymmetry, -1e8, 1e8));
    set(shape, law.shape);
    set(log2_weight, (std::log2(precision * law.shape / (2 * std::numbers::pi)) / 2) +
                         (log_chance * std::numbers::log2e));
    set(integral, move.mean / (unit_ * unit_));
    set(integral_slope, factors_.integral_slope(law) / (unit_ * unit_));
}

MoveTable NodeChain::table(std::size_t jumps) const {
    return {diagonals_.blocks().data(), diagonals_.blocks().size(), &records_[jumps * stride_]};
}

MoveStep NodeChain::step(const NodeMasses& masses, double log_return) const {
    return {masses.log2_values(), masses.active(), to_float(log_return / unit_), 0, 0};
}

double NodeChain::mean_variance(const NodeMasses& masses) const {
    double total = 0;
    for (std::size_t i = masses.active().begin; i < masses.active().end; ++i) {
        total += masses.values()[i] * integrals_[i];
    }
    return total / factors_.model().dt;
}

JumpCounts::Likely NodeChain::likely_jumps(const NodeMasses& masses, double y) const {
    const JumpCounts& counts = factors_.jump_counts();
    return counts.likely(y, counts.most() == 0 ? 0 : mean_variance(masses) * factors_.model().dt);
}

double NodeChain::update(NodeMasses& masses, double log_return, Estimate* estimate) const {
    const JumpCounts::Likely likely = likely_jumps(masses, log_return);
    MoveStep moves = step(masses, log_return);
    WeightTotal found;
    double jumped = 0;
    double integral = 0;
    const double log_total = rescaled_log_total([&](float log2_peak, float log2_scale) {
        float* const next = masses.clear_next().data();
        found = {};
        jumped = integral = 0;
        for (std::size_t jumps = 0; jumps <= likely.last; ++jumps) {
            moves.log2_peak = log2_peak;
            moves.log2_scale = log2_scale + (jumps == likely.last ? likely.log2_gain : 0);
            const WeightTotal own = square_root_kernels().sum_moves(
                table(jumps), moves, next, estimate == nullptr ? nullptr : &integral);
            found.include(own);
            jumped += jumps > 0 ? own.total : 0;
        }
        return found;
    });
    if (std::isfinite(log_total)) {
        masses.take_next(found.total);
    }
    if (estimate != nullptr) {
        *estimate = {total_theta(factors_.model()) * integral / found.total, jumped / found.total};
    }
    return log_total - std::log(unit_);
}

Buffer<float> NodeChain::weights_at(const std::array<double, 3>& log_returns) const {
    // The table serves every node, so it has the jumps that a calm or a wild variance calls for.
    constexpr double far = 10;
    const std::size_t lanes = vector_kernels().lanes;
    const JumpCounts& counts = factors_.jump_counts();
    const auto likely = std::ranges::max({counts.likely(log_returns[1], unit_ * unit_ * far),
                                          counts.likely(log_returns[1], unit_ * unit_ / far)},
                                         {}, &JumpCounts::Likely::last);
    Buffer<float> records(diagonals_.records() * log_returns.size() * lanes);
    for (std::size_t jumps = 0; jumps <= likely.last; ++jumps) {
        const float scale = CellStep::log2_scale + (jumps == likely.last ? likely.log2_gain : 0);
        for (std::size_t i = 0; i < log_returns.size(); ++i) {
            square_root_kernels().tabulate_moves(
                table(jumps), {nullptr, {}, to_float(log_returns[i] / unit_), 0, scale},
                &records[i * lanes]);
        }
    }
    return records;
}

NodeChain::Estimate NodeChain::skip(NodeMasses& masses) const {
    const Estimate estimate{mean_variance(masses),
                            -std::expm1(factors_.jump_counts().log_chance(0))};
    const std::span<float> next = masses.clear_next();
    for (std::size_t from = masses.active().begin; from < masses.active().end; ++from) {
        const auto [first, count, offset] = nodes_.row(from);
        for (std::size_t i = 0; i < count; ++i) {
            const double chance = std::exp(nodes_.moves()[offset + i].log_density);
            next[first + i] += static_cast<float>(masses.values()[from] * chance);
        }
    }
    masses.take_next(std::accumulate(next.begin(), next.end(), 0.0));
    return estimate;
}

void NodeChain::Sources::find(const NodeChain& chain, const NodeMasses& masses, double log_return,
                              std::size_t block) {
    const std::size_t counts = chain.likely_jumps(masses, log_return).last + 1;
    first_ = chain.diagonals_.blocks()[block].first;
    count_ = static_cast<std::size_t>(chain.diagonals_.blocks()[block].count);
    const std::size_t size = count_ * vector_kernels().lanes;
    log2_weights_.resize(counts * size);
    for (std::size_t jumps = 0; jumps < counts; ++jumps) {
        square_root_kernels().list_moves(chain.table(jumps), chain.step(masses, log_return), block,
                                         &log2_weights_[jumps * size]);
    }
}

std::ptrdiff_t NodeChain::Sources::of(std::size_t lane, std::vector<float>& weights) const {
    const std::size_t lanes = vector_kernels().lanes;
    float peak = log2_of_nothing;
    for (std::size_t at = lane; at < log2_weights_.size(); at += lanes) {
        peak = std::max(peak, log2_weights_[at]);
    }
    weights.assign(count_, 0);
    for (std::size_t at = lane, j = 0; at < log2_weights_.size(); at += lanes) {
        if (const float below = log2_weights_[at] - peak; below > -20) {
            weights[j] += std::exp2(below);
        }
        j = j + 1 == count_ ? 0 : j + 1;
    }
    return first_ + static_cast<std::ptrdiff_t>(lane);
}

}  // namespace hestoncore::detail
