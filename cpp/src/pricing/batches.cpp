#include "pricing/batches.hpp"

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "base/checks.hpp"
#include "base/parallel.hpp"

namespace hestoncore::detail {
namespace {

/// The options' places, with those of each expiry together.
std::vector<std::size_t> by_expiry(std::span<const Option> options) {
    std::vector<std::size_t> places(options.size());
    if (std::ranges::is_sorted(options, {}, &Option::years)) {
        std::iota(places.begin(), places.end(), 0);
        return places;
    }
    std::unordered_map<double, std::size_t> numbers;
    std::vector<std::size_t> groups(options.size());
    std::vector<std::size_t> starts;
    for (std::size_t i = 0; i < options.size(); ++i) {
        const bool is_same = i > 0 && options[i].years == options[i - 1].years;
        groups[i] = is_same ? groups[i - 1]
                            : numbers.try_emplace(options[i].years, numbers.size()).first->second;
        starts.resize(numbers.size());
        ++starts[groups[i]];
    }
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), std::size_t{0});
    for (std::size_t i = 0; i < options.size(); ++i) {
        places[starts[groups[i]]++] = i;
    }
    return places;
}

}  // namespace

void for_each_batch(const PricingModel& model, std::span<const Option> options, std::size_t rows,
                    const Execution& execution, const std::function<void(const Batch&)>& visit) {
    constexpr double farthest = 1e100;
    // An expiry's own work is about that of so many strikes.
    constexpr std::size_t expiry_cost = 32;
    for (std::size_t i = 0; i < options.size(); ++i) {
        check_option(options[i], i);
    }
    const std::vector<std::size_t> places = by_expiry(options);
    std::vector<std::size_t> ends{0};
    std::vector<std::size_t> tasks{0};
    for (std::size_t i = 1, work = 0; i <= places.size(); ++i) {
        if (i == places.size() || i - ends.back() == block_size ||
            options[places[i]].years != options[places[i - 1]].years) {
            work += expiry_cost + i - ends.back();
            ends.push_back(i);
            if (work >= block_size || i == places.size()) {
                tasks.push_back(ends.size() - 1);
                work = 0;
            }
        }
    }
    for_each_task(tasks.size() - 1, execution, [&](std::size_t task) {
        thread_local Smile smile;
        std::vector<double> strikes;
        for (std::size_t b = tasks[task]; b < tasks[task + 1]; ++b) {
            const auto own = std::span(places).subspan(ends[b], ends[b + 1] - ends[b]);
            const Batch batch{Expiry(model, options[own[0]].years), own, smile};
            strikes.resize(own.size());
            for (std::size_t i = 0; i < own.size(); ++i) {
                strikes[i] = options[own[i]].strike / batch.expiry.forward;
                if (strikes[i] > farthest || strikes[i] < 1 / farthest) {
                    refuse("strike[", own[i], "] is ", options[own[i]].strike,
                           ", which is out of all proportion to the forward, ",
                           batch.expiry.forward);
                }
            }
            poll(execution);
            smile.evaluate(batch.expiry.law, strikes, rows);
            visit(batch);
        }
    });
}

double european_price(const Batch& batch, std::size_t i, const Option& option) {
    const double forward = batch.expiry.forward;
    const double outside =
        std::clamp(forward * batch.smile.at(0, i), 0.0, std::min(forward, option.strike));
    return batch.expiry.discount *
           (outside + std::max(sign_of(option) * (forward - option.strike), 0.0));
}

}  // namespace hestoncore::detail
