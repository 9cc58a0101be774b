// Backward smoothing: smoothed[k](i) = filtered[k](i) sum over j of
// transition(i, j) smoothed[k+1](j) / predicted[k+1](j), with and without a jump.
#include "backward_pass.hpp"

#include <algorithm>
#include <ranges>
#include <vector>

#include "checks.hpp"
#include "equations.hpp"
#include "grid_filter.hpp"
#include "parallel.hpp"

namespace hestoncore::detail {
namespace {

struct Prediction {
    Lattice nodes;
    std::vector<double> mass;
};

/// What the next step tells this one: smoothed mass over predicted density, at its nodes.
struct Ahead {
    Lattice nodes{};
    Buffer<double> ratio;

    void set(const Prediction& predicted, std::span<const double> smoothed) {
        // Whole vectors are kept, so that each transition reaches the same nodes as going forward.
        constexpr std::size_t group = max_lanes / 2;
        const Range kept = occupied(smoothed, 1e-14);
        const std::size_t begin = kept.begin / group * group;
        const std::size_t end = std::min((kept.end + group - 1) / group * group, smoothed.size());
        nodes = {predicted.nodes.at(begin), predicted.nodes.spacing, end - begin};
        ratio.assign(nodes.count + max_lanes, 0.0);
        for (std::size_t j = begin; j < end; ++j) {
            if (smoothed[j] > 0) {
                ratio[j - begin] = smoothed[j] / predicted.mass[j] * cell_width(predicted.nodes, j);
            }
        }
    }
};

/// For each node of one branch, the sums over its transition of `Ahead`, alone and times the
/// shock and the variance jump.
struct Lookahead {
    std::vector<double> outlook;
    std::vector<double> shock;
    std::vector<double> x;

    void look(const Branch& branch, std::size_t count, const Ahead& ahead) {
        outlook.assign(count, 1.0);
        shock.assign(count, 0.0);
        x.assign(count, 0.0);
        if (branch.mean_x != nullptr) {
            std::copy_n(branch.mean_x, count, x.begin());
        }
        if (ahead.nodes.count > 0) {
            kernels().aim(branch, count, ahead.nodes);
            kernels().collect(branch, count, ahead.nodes, ahead.ratio.data(), outlook.data(),
                              shock.data(), x.data());
        }
    }
};

class BackwardStep {
   public:
    Hindsight combine(const GridFilter& filter, const Ahead& ahead) {
        const GridStep& step = filter.step();
        const std::size_t count = step.nodes.count;
        calm_.look(step.calm, count, ahead);
        jump_.look(step.jump, count, filter.model().has_jumps() ? ahead : Ahead{});
        mass_.resize(count);
        outlook_.resize(count);
        shock_.resize(count);
        gain_.resize(count);
        const bool lifted = filter.model().has_variance_jumps();
        double lifts = 0;
        double total = 0;
        double jumps = 0;
        double sizes = 0;
        for (std::size_t i = 0; i < count; ++i) {
            const double calm = step.calm.mass[i];
            const double jump = step.jump.mass[i];
            mass_[i] = (calm * calm_.outlook[i]) + (jump * jump_.outlook[i]);
            const bool possible = mass_[i] > 0;
            outlook_[i] = possible ? mass_[i] / (calm + jump) : 0;
            shock_[i] =
                possible ? ((calm * calm_.shock[i]) + (jump * jump_.shock[i])) / mass_[i] : 0;
            gain_[i] = lifted && possible
                           ? jump_.outlook[i] / std::max(calm_.outlook[i], 1e-30 * jump_.outlook[i])
                           : 1;
            total += mass_[i];
            if (jump > 0) {
                jumps += jump * jump_.outlook[i];
                lifts += jump * jump_.x[i];
                sizes += jump * weighted_jump_size(step, i);
            }
        }
        if (!(total > 0)) {
            refuse("the returns are too far from what these parameters allow to be smoothed");
        }
        for (double& mass : mass_) {
            mass /= total;
        }
        const double size = jumps > 0 ? filter.model().unit() * sizes / jumps : 0;
        return {step.nodes,    mass_,
                outlook_,      shock_,
                jumps / total, size,
                gain_,         jumps > 0 ? step.model.variance_jump * lifts / jumps : 0};
    }

   private:
    /// The jump is the surprise less the diffusion, which leverage lets the next variance reveal.
    [[nodiscard]] double weighted_jump_size(const GridStep& step, std::size_t i) const {
        const double variance = step.nodes.at(i) * step.nodes.at(i);
        const double whole = surprise(step.model, step.excess, variance);
        const Gaussian<double> diffusion = diffusion_given_jump(step.model, variance, whole);
        const double per_shock = step.model.leverage * diffusion.variance / step.jump.sd[i];
        const double per_x =
            step.model.jump_push * variance / (variance + step.model.jump_variance);
        return ((whole - diffusion.mean) * jump_.outlook[i]) + (per_x * jump_.x[i]) -
               (per_shock * jump_.shock[i]);
    }

    Lookahead calm_;
    Lookahead jump_;
    std::vector<double> mass_;
    std::vector<double> outlook_;
    std::vector<double> shock_;
    std::vector<double> gain_;
};

}  // namespace

Range occupied(std::span<const double> mass, double least) {
    const auto above = [least](double x) { return x > least; };
    const auto backward = std::views::reverse(mass);
    return {static_cast<std::size_t>(std::ranges::find_if(mass, above) - mass.begin()),
            static_cast<std::size_t>(backward.end() - std::ranges::find_if(backward, above))};
}

void backward_pass(std::span<const double> log_returns, const Model& model, const Grid& grid,
                   const Execution& execution,
                   const std::function<void(std::size_t, const Hindsight&)>& visit) {
    GridFilter filter(model, grid);
    std::vector<Prediction> history;
    history.reserve(log_returns.size());
    for (const double log_return : log_returns) {
        poll(execution);
        history.push_back({filter.nodes(), {filter.predicted().begin(), filter.predicted().end()}});
        filter.advance(filter.observe(log_return));
    }
    Ahead ahead;
    BackwardStep step;
    for (std::size_t k = log_returns.size(); k-- > 0;) {
        poll(execution);
        filter.restore(history[k].nodes, history[k].mass);
        filter.observe(log_returns[k]);
        const Hindsight hindsight = step.combine(filter, ahead);
        visit(k, hindsight);
        ahead.set(history[k], hindsight.mass);
    }
}

}  // namespace hestoncore::detail
