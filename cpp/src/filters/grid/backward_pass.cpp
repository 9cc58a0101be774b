// Backward smoothing: smoothed[k](i) = filtered[k](i) information[k](i), where information[k](i) is
// the sum over j of transition(i, j) smoothed[k+1](j) / predicted[k+1](j), on each branch.
#include "filters/grid/backward_pass.hpp"

#include <algorithm>
#include <vector>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "filters/grid/grid_filter.hpp"

namespace hestoncore::detail {
namespace {

struct Prediction {
    GridNodes nodes;
    std::vector<double> mass;
};

/// What the next step tells this one: smoothed mass over predicted density, at its nodes.
struct NextStep {
    GridNodes nodes{};
    Buffer<double> variance;
    Buffer<double> ratio;

    void set(const GridFilter& filter, const SmoothedStep& smoothed) {
        // Whole vectors are kept, so that each transition reaches the same nodes as going forward.
        constexpr std::size_t group = max_lanes / 2;
        const Range kept = smoothed.occupied(1e-14);
        const std::size_t begin = kept.begin / group * group;
        const std::size_t end = std::min(round_up(kept.end, group), smoothed.nodes.count);
        nodes = {smoothed.nodes.at(begin), smoothed.nodes.spacing, end - begin};
        const double* const first = &filter.variances()[begin];
        variance.assign(first, first + nodes.count + group);
        ratio.assign(nodes.count + group, 0.0);
        for (std::size_t j = begin; j < end; ++j) {
            if (smoothed.mass[j] > 0) {
                ratio[j - begin] =
                    smoothed.mass[j] / filter.predicted()[j] * filter.cell_widths()[j];
            }
        }
    }
};

/// The `TransitionSums` of `NextStep::ratio` on one branch.
struct BranchInformation {
    std::vector<double> plain;
    std::vector<double> shock;
    std::vector<double> x;

    void pull_back(const GridFilter& filter, const GridBranch& branch, const NextStep& next) {
        const std::size_t count = filter.nodes().count;
        plain.assign(count, 1.0);
        shock.assign(count, 0.0);
        x.assign(count, 0.0);
        if (branch.mean_x != nullptr) {
            std::copy_n(branch.mean_x, count, x.begin());
        }
        if (next.nodes.count > 0) {
            grid_kernels().bound(filter.model().law(), branch, count, next.nodes);
            grid_kernels().pull_back(branch, count, {next.nodes, next.variance.data()},
                                     next.ratio.data(), {plain.data(), shock.data(), x.data()});
        }
    }
};

class BackwardStep {
   public:
    SmoothedStep combine(const GridFilter& filter, const NextStep& next) {
        const GridStep& step = filter.step();
        const ScaledModel& model = filter.model();
        const baseline::ScalarLaw law(model.law());
        const std::size_t count = step.nodes.count;
        calm_.pull_back(filter, step.calm, next);
        jump_.pull_back(filter, step.jump, model.has_jumps() ? next : none_);
        mass_.resize(count);
        information_.resize(count);
        shock_.resize(count);
        ratio_.resize(count);
        double total = 0;
        double variance = 0;
        double jumps = 0;
        double sizes = 0;
        double xs = 0;
        for (std::size_t i = 0; i < count; ++i) {
            const double calm = step.calm.mass[i];
            const double jump = step.jump.mass[i];
            mass_[i] = (calm * calm_.plain[i]) + (jump * jump_.plain[i]);
            const bool possible = mass_[i] > 0;
            information_[i] = possible ? mass_[i] / (calm + jump) : 0;
            shock_[i] =
                possible ? ((calm * calm_.shock[i]) + (jump * jump_.shock[i])) / mass_[i] : 0;
            ratio_[i] = law.has_variance_jumps() && possible
                            ? jump_.plain[i] / std::max(calm_.plain[i], 1e-30 * jump_.plain[i])
                            : 1;
            total += mass_[i];
            variance += mass_[i] * step.variance[i];
            if (jump > 0) {
                jumps += jump * jump_.plain[i];
                xs += jump * jump_.x[i];
                sizes += jump * weighted_jump_size(law, step, i);
            }
        }
        if (!(total > 0)) {
            refuse("the returns are too far from what these parameters allow to be smoothed");
        }
        for (double& mass : mass_) {
            mass /= total;
        }
        const double mean_x = jumps > 0 ? xs / jumps : 0;
        return {.model = &model,
                .nodes = step.nodes,
                .mass = mass_,
                .information = information_,
                .jump_information_ratio = ratio_,
                .shock = shock_,
                .variance = model.theta() * variance / total,
                .jump_probability = jumps / total,
                .jump_size = jumps > 0 ? model.unit() * sizes / jumps : 0,
                .variance_jump = model.theta() * law.coefficients().variance_jump * mean_x};
    }

   private:
    /// The jump's mean is linear in x, and in the shock to the next variance.
    [[nodiscard]] double weighted_jump_size(const baseline::ScalarLaw& law, const GridStep& step,
                                            std::size_t i) const {
        const auto branches = law.given(step.variance[i], step.excess);
        return (branches.jump_size().mean * jump_.plain[i]) +
               (branches.jump_size_per_x() * jump_.x[i]) +
               (branches.jump_covariance() / step.jump.sd[i] * jump_.shock[i]);
    }

    NextStep none_;
    BranchInformation calm_;
    BranchInformation jump_;
    std::vector<double> mass_;
    std::vector<double> information_;
    std::vector<double> shock_;
    std::vector<double> ratio_;
};

}  // namespace

Range SmoothedStep::occupied(double least) const {
    const auto above = [least](double x) { return x > least; };
    return {static_cast<std::size_t>(std::ranges::find_if(mass, above) - mass.begin()),
            static_cast<std::size_t>(mass.rend() -
                                     std::ranges::find_if(mass.rbegin(), mass.rend(), above))};
}

void backward_pass(const Observations& data, const FullModel& model, const Grid& grid,
                   const Execution& execution,
                   const std::function<void(std::size_t, const SmoothedStep&)>& visit) {
    GridFilter filter(model, grid);
    std::vector<Prediction> history;
    history.reserve(data.size());
    for (std::size_t k = 0; k < data.size(); ++k) {
        history.push_back({filter.nodes(), {filter.predicted().begin(), filter.predicted().end()}});
        filter.advance(data[k], execution);
    }
    NextStep next;
    BackwardStep step;
    for (std::size_t k = data.size(); k-- > 0;) {
        poll(execution);
        filter.restore(history[k].nodes, history[k].mass);
        filter.update(data[k]);
        const SmoothedStep smoothed = step.combine(filter, next);
        visit(k, smoothed);
        next.set(filter, smoothed);
    }
}

}  // namespace hestoncore::detail
