// The hidden paths of a Gibbs run, one per chain. Python draws the parameters.
#include <pybind11/stl.h>

#include <algorithm>

#include "bindings.hpp"
#include "checks.hpp"
#include "hidden_path.hpp"
#include "parallel.hpp"
#include "random.hpp"

namespace hestoncore::bindings {
namespace {

class HiddenPaths {
   public:
    HiddenPaths(const Array& returns, double dt, Guide guide, std::size_t chains,
                std::size_t particles)
        : returns_(copy("log_returns", returns)),
          dt_(dt),
          guide_(std::move(guide)),
          filters_(chains, detail::ConditionalFilter(particles)),
          paths_(chains) {}

    void set(std::size_t chain, const Array& unreflected, const Array& jumps) {
        paths_.at(chain) = {copy("unreflected", unreflected), copy("jumps", jumps)};
    }

    /// Redraws each path, and returns one row of `statistics` per chain.
    py::array_t<double> redraw(const Array& rows, std::uint64_t seed, int threads) {
        const auto models = to_models(rows, dt_);
        detail::require_count("the number of rows", models.size(), paths_.size(), paths_.size());
        std::vector<double> table(paths_.size() * columns);
        run_on_worker(threads, [&](const Execution& execution) {
            detail::for_each_task(paths_.size(), execution, [&](std::size_t i) {
                filters_[i].redraw(returns_, models[i], guide_, detail::Random(seed).bits(i),
                                   execution, paths_[i]);
                std::ranges::copy(statistics(paths_[i]), &table[i * columns]);
            });
        });
        return to_array(std::move(table));
    }

    /// Takes the same number of candidates for each chain, and returns the choices.
    std::vector<std::size_t> move(const Array& rows, const Array& bonuses, int threads) {
        const auto models = to_models(rows, dt_);
        const auto bonus = view("bonus", bonuses);
        detail::require_count("the number of bonuses", bonus.size(), models.size(), models.size());
        std::vector<std::size_t> chosen(paths_.size());
        run_on_worker(threads, [&](const Execution& execution) {
            detail::for_each_task(paths_.size(), execution, [&](std::size_t i) {
                const std::size_t each = models.size() / paths_.size();
                chosen[i] = detail::move_with_parameters(returns_,
                                                         std::span(models).subspan(i * each, each),
                                                         bonus.subspan(i * each, each), paths_[i]);
            });
        });
        return chosen;
    }

   private:
    static constexpr std::size_t columns = 20;

    /// The joint regression; the first variance; the jumps' count, sum and sum of squares.
    [[nodiscard]] std::array<double, columns> statistics(const detail::HiddenPath& path) const {
        const JointRegression r =
            regress_jointly(detail::diffusive_returns(returns_, path), path.unreflected, dt_);
        std::array<double, columns> row{};
        std::ranges::copy(r.coefficients, row.begin());
        std::ranges::copy(r.precision, &row[3]);
        row[12] = r.squares;
        row[13] = r.drift;
        row[14] = r.drift_precision;
        row[15] = path.unreflected[0];
        for (const double jump : path.jumps) {
            row[16] += jump != 0 ? 1 : 0;
            row[17] += jump;
            row[18] += jump * jump;
        }
        row[19] = static_cast<double>(returns_.size());
        return row;
    }

    std::vector<double> returns_;
    double dt_;
    Guide guide_;
    std::vector<detail::ConditionalFilter> filters_;
    std::vector<detail::HiddenPath> paths_;
};

}  // namespace

void bind_gibbs(const py::module_& m) {
    py::class_<HiddenPaths>(m, "HiddenPaths")
        .def(py::init<const Array&, double, Guide, std::size_t, std::size_t>(), "log_returns"_a,
             "dt"_a, "guide"_a, "chains"_a, "particles"_a)
        .def("set", &HiddenPaths::set, "chain"_a, "unreflected"_a, "jumps"_a)
        .def("redraw", &HiddenPaths::redraw, "parameters"_a, "seed"_a, "threads"_a)
        .def("move", &HiddenPaths::move, "parameters"_a, "bonus"_a, "threads"_a);
}

}  // namespace hestoncore::bindings
