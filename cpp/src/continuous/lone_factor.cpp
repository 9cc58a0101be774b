// The filter for one factor: a sum over all the moves between its nodes.
#include <algorithm>
#include <numeric>

#include "continuous/factor_filter.hpp"
#include "continuous/table.hpp"

namespace hestoncore::detail {
namespace {

std::size_t pick(std::span<const double> weights, Stream& stream) {
    double left = stream.uniform() * std::accumulate(weights.begin(), weights.end(), 0.0);
    std::size_t i = 0;
    for (; i + 1 < weights.size() && left >= weights[i]; ++i) {
        left -= weights[i];
    }
    return i;
}

class LoneFactor final : public FactorFilter {
   public:
    LoneFactor(const Diffusion& model, const Quadrature& quadrature, bool remembers)
        : FactorFilter(model, quadrature),
          size_(nodes(0).size()),
          negligible_(static_cast<float>(std::max(std::exp(-quadrature.depth) / 16, 0x1p-60))),
          remembers_(remembers),
          mass_(nodes(0).stationary().begin(), nodes(0).stationary().end()),
          next_(size_ + max_lanes) {
        for (std::size_t from = 0; from < size_; ++from) {
            tabulate(nodes(0).row(from));
        }
        if (remembers_) {
            history_ = mass_;
        }
    }

    double update(double log_return) override {
        const MoveTable table{rows_.data(),      centre_.data(), per_unit_.data(),
                              asymmetry_.data(), shape_.data(),  log2_weight_.data()};
        const auto scaled_return = static_cast<float>(log_return / unit());
        float total = 0;
        const double log_total = rescaled_log_total([&](float log2_scale) {
            std::ranges::fill(next_, 0.0F);
            continuous_kernels().sum_moves(
                table, {mass_.data(), size_, negligible_, scaled_return, log2_scale}, next_.data());
            total = std::accumulate(next_.begin(), next_.end() - max_lanes, 0.0F);
            return total;
        });
        for (std::size_t i = 0; i < size_; ++i) {
            mass_[i] = next_[i] / total;
        }
        if (remembers_) {
            history_.insert(history_.end(), mass_.begin(), mass_.end());
        }
        return log_total - std::log(unit());
    }

    [[nodiscard]] double probability_below(std::size_t step, double log_return) const override {
        double below = 0;
        double total = 0;
        for (std::size_t from = 0; from < size_; ++from) {
            const double mass = history_[(step * size_) + from];
            const Nodes::Row& row = nodes(0).row(from);
            for (std::size_t i = 0; i < row.count && mass > negligible_; ++i) {
                const Bridge& move = nodes(0).moves()[row.offset + i];
                const double weight = mass * std::exp(move.log_density);
                below += weight * factors().probability_below(move, log_return);
                total += weight;
            }
        }
        return below / total;
    }

    void draw(std::span<const double> log_returns, std::span<Position> path,
              Stream& stream) const override {
        std::vector<double> weights(history_.end() - std::ssize(mass_), history_.end());
        path.back() = {static_cast<std::uint16_t>(pick(weights, stream))};
        for (std::size_t step = log_returns.size(); step-- > 0;) {
            const float* mass = &history_[step * size_];
            for (std::size_t from = 0; from < size_; ++from) {
                const Position source{static_cast<std::uint16_t>(from)};
                weights[from] = mass[from] > negligible_
                                    ? log_kernel(source, path[step + 1], log_returns[step])
                                    : -HUGE_VAL;
            }
            const double best = std::ranges::max(weights);
            for (std::size_t from = 0; from < size_; ++from) {
                const bool possible = weights[from] > -HUGE_VAL;
                weights[from] = possible ? mass[from] * std::exp(weights[from] - best) : 0;
            }
            path[step] = {static_cast<std::uint16_t>(pick(weights, stream))};
        }
    }

   private:
    /// Returns are measured in their usual size, so that floats hold them at any scale.
    [[nodiscard]] double unit() const {
        return std::sqrt(factors().model().factors[0].theta * factors().model().dt);
    }

    void tabulate(const Nodes::Row& row) {
        const std::size_t lanes = vector_kernels().lanes;
        const std::size_t padded = (row.count + lanes - 1) / lanes * lanes;
        rows_.push_back({row.first, centre_.size(), padded});
        for (std::size_t i = 0; i < padded; ++i) {
            const Bridge& move = nodes(0).moves()[row.offset + (i < row.count ? i : 0)];
            const Factors::Law law = factors().law(move);
            const double height =
                law.per_unit * unit() * std::sqrt(law.shape / (2 * std::numbers::pi));
            const double log2_weight = std::log2(height) + (move.log_density / std::numbers::ln2);
            centre_.push_back(static_cast<float>(law.centre / unit()));
            per_unit_.push_back(static_cast<float>(law.per_unit * unit()));
            asymmetry_.push_back(static_cast<float>(law.asymmetry));
            shape_.push_back(static_cast<float>(law.shape));
            log2_weight_.push_back(i < row.count ? static_cast<float>(log2_weight) : -1e9F);
        }
    }

    std::size_t size_;
    float negligible_;
    bool remembers_;
    std::vector<float> mass_;
    std::vector<float> next_;
    std::vector<float> history_;
    std::vector<MoveTable::Row> rows_;
    Buffer<float> centre_;
    Buffer<float> per_unit_;
    Buffer<float> asymmetry_;
    Buffer<float> shape_;
    Buffer<float> log2_weight_;
};

}  // namespace

std::unique_ptr<FactorFilter> lone_factor_filter(const Diffusion& model,
                                                 const FactorSettings& settings, bool remembers) {
    return std::make_unique<LoneFactor>(model, settings.quadrature, remembers);
}

}  // namespace hestoncore::detail
