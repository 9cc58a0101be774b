#include "model/step_reader.hpp"

#include <bit>
#include <cmath>
#include <utility>

#include "base/checks.hpp"
#include "model/parameters.hpp"

namespace hestoncore::detail {
namespace {

/// FNV-1a, over whole values.
std::uint64_t digest_of(std::span<const double> values) {
    std::uint64_t digest = 0xCBF29CE484222325U;
    for (const double value : values) {
        digest = (digest ^ std::bit_cast<std::uint64_t>(value > 0 ? value : 0.0)) * 0x100000001B3U;
    }
    return digest;
}

double implied_in(const Row& row, PartSet parts) {
    static const std::size_t part = find_part("implied");
    return includes(parts, part) ? row.values[column_place(part, 0)] : std::nan("");
}

}  // namespace

void StepReader::measure(const Row& row, bool only_new, Step& step) {
    for (std::size_t part = 0; (parts >> part) != 0; ++part) {
        const PartInfo& info = detail::parts()[part];
        if (!includes(parts, part) || info.role != Role::measurement) {
            continue;
        }
        PartInput input{row.close, close && missing == 0 ? *close : std::nan(""), {}};
        for (std::size_t i = 0; i < info.columns.size(); ++i) {
            input.values[i] = row.values[column_place(part, i)];
        }
        const std::uint64_t last_digest = std::exchange(digests[part], digest_of(input.values));
        PartMemory next = memory[part];
        const double x = info.measure(input, next);
        const bool is_new = digests[part] != last_digest && missing == 0;
        if (std::isfinite(x) && (is_new || !only_new)) {
            step.observation.measurements[part] = x;
            step.measured |= 1U << part;
        }
        memory[part] = only_new && !includes(step.measured, part) ? memory[part] : next;
    }
}

void StepReader::split(double shares) {
    require_positive("the shares in a split", shares);
    if (close) {
        require_positive("the price after the split", *close / shares);
        *close /= shares;
    }
}

bool StepReader::has_scale() const { return (parts & parts_with(Role::scale)) != 0; }

Step StepReader::read(const Row& row) {
    if (std::isnan(row.close)) {
        Step step{close ? Step::Kind::missing : Step::Kind::none, close ? missing++ : 0};
        step.observation.known = known.next(row.time);
        step.observation.known.events = 0;
        known.pass_step(row.time);
        return step;
    }
    require_positive("the price", row.close);
    const bool repeats = close && std::abs(row.close - *close) <= same_price * *close;
    unchanged = repeats ? unchanged + 1 : 0;
    Step step{close ? Step::Kind::observed : Step::Kind::none, missing};
    measure(row, repeats && skips_unchanged, step);
    if (repeats && skips_unchanged && step.measured == 0) {
        known.pass_row(row.time);
        return {Step::Kind::none, missing};
    }
    step.observation.known = known.next(row.time);
    known.pass_price(row.time, implied_in(row, parts));
    if (repeats && skips_unchanged) {
        step.kind = Step::Kind::unchanged;
        return step;
    }
    if (step.observation.known.is_gap()) {
        step.observation.measurements = no_measurements;
    }
    step.observation.log_return = close ? std::log(row.close) - std::log(*close) : 0;
    close = row.close;
    missing = 0;
    return step;
}

}  // namespace hestoncore::detail
