// One factor's chain of nodes, as a filter that can remember and draw paths.
#include <algorithm>
#include <utility>

#include "filters/square_root/binned_return.hpp"
#include "filters/square_root/factor_filter.hpp"

namespace hestoncore::detail {
namespace {

class OneFactor final : public FactorFilter {
   public:
    OneFactor(const Diffusion& model, const Quadrature& quadrature, bool remembers)
        : chain_(model, quadrature), masses_(chain_.nodes(), quadrature), remembers_(remembers) {}

    double update(double log_return) override {
        if (remembers_) {
            history_.insert(history_.end(), masses_.values().begin(), masses_.values().end());
        }
        return chain_.update(masses_, log_return);
    }

    [[nodiscard]] double probability_below(double log_return) override {
        if (!components_) {
            components_ = std::make_shared<ReturnComponents>(std::span(&chain_, 1));
        }
        const BinnedReturn next(components_, std::span(&masses_, 1));
        return std::min(next.tail_probability(log_return, 1), 1.0);
    }

    void draw_back(std::span<const double> log_returns, std::size_t count, Stream& stream,
                   const Visitor& visit) const override {
        const std::size_t size = chain_.nodes().size();
        const std::size_t lanes = vector_kernels().lanes;
        std::vector<std::size_t> later(size);
        std::vector<std::size_t> earlier(size);
        choose_evenly(masses_.values(), count, stream.uniform(),
                      [&](std::size_t node) { ++later[node]; });
        NodeMasses before = masses_;
        NodeChain::Sources sources;
        std::vector<float> weights;
        std::vector<FactorMove> moves;
        for (std::size_t step = log_returns.size(); step-- > 0; later.swap(earlier)) {
            before.assign(std::span(history_).subspan(step * size, size));
            std::ranges::fill(earlier, 0);
            moves.clear();
            for (std::size_t to = 0, block = size; to < size; ++to) {
                if (later[to] == 0) {
                    continue;
                }
                if (std::exchange(block, to / lanes) != to / lanes) {
                    sources.find(chain_, before, log_returns[step], block);
                }
                const std::ptrdiff_t first = sources.of(to % lanes, weights);
                choose_evenly(weights, later[to], stream.uniform(), [&](std::size_t j) {
                    const auto from = static_cast<std::uint16_t>(std::clamp<std::ptrdiff_t>(
                        first + static_cast<std::ptrdiff_t>(j), 0, std::ssize(later) - 1));
                    ++earlier[from];
                    moves.push_back({{from}, {static_cast<std::uint16_t>(to)}});
                });
            }
            visit(step, moves);
        }
    }

    [[nodiscard]] const Factors& factors() const override { return chain_.factors(); }
    [[nodiscard]] const Nodes& nodes(std::size_t /*factor*/) const override {
        return chain_.nodes();
    }

   private:
    NodeChain chain_;
    NodeMasses masses_;
    bool remembers_;
    /// The masses before each return.
    std::vector<float> history_;
    std::shared_ptr<const ReturnComponents> components_;
};

}  // namespace

std::unique_ptr<FactorFilter> one_factor_filter(const Diffusion& model,
                                                const FactorSettings& settings, bool remembers) {
    return std::make_unique<OneFactor>(model, settings.quadrature, remembers);
}

}  // namespace hestoncore::detail
