// The density of a return in continuous time, for many moves of the variance at once.
#pragma once

#include "filters/square_root/table.hpp"
#include "model/continuous/normal_inverse_gaussian.hpp"
#include "model/variance_jump.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::MoveStep;
using detail::MoveTable;
using detail::WeightTotal;

/// Densities are found so many vectors at a time, and then turned into weights. In one loop the
/// chain of dependent operations would be too long for the processor to overlap.
inline constexpr std::ptrdiff_t vectors_at_once = 32;

/// The law of model/continuous/normal_inverse_gaussian.hpp, at a standardised return.
struct MixtureAt {
    Floats z;
    Floats asymmetry;
    Floats shape;
    Floats w = sqrt(detail::mixture_argument(z, asymmetry, shape));

    /// With the root of `square` for its constant, and times 2^`log2_weight`.
    [[nodiscard]] HESTONCORE_INLINE Scaled<Floats> density(Floats log2_weight,
                                                           Floats square = all<Floats>(1)) const {
        const auto terms = detail::mixture_terms(z, asymmetry, shape, w);
        return {sqrt(square * terms.square),
                log2_weight - (std::numbers::log2e_v<float> * terms.exponent)};
    }
};

/// Turns densities into weights, on the scale that `rescaled_log_total` asks for.
struct Rescaler {
    Floats log2_peak;
    Floats log2_scale;
    Floats peak = all<Floats>(detail::log2_of_nothing);

    HESTONCORE_INLINE Rescaler(float old_peak, float scale)
        : log2_peak(all<Floats>(old_peak)), log2_scale(all<Floats>(scale)) {}

    HESTONCORE_INLINE Floats weight(const Scaled<Floats>& density) {
        peak = max(density.exponent + coarse_log2(density.mantissa), peak);
        return density.mantissa *
               exp2(min((density.exponent - log2_peak) + log2_scale, all<Floats>(120)));
    }
};

/// A vector of moves, weighed by their sources' masses and by the return.
class MoveRecord {
   public:
    using Field = MoveTable::Field;

    HESTONCORE_INLINE MoveRecord(const MoveTable& table, const detail::MoveBlock& block,
                                 std::ptrdiff_t j)
        : record_(table.records +
                  ((block.offset + static_cast<std::size_t>(j)) * MoveTable::fields * lanes)),
          from_(block.first + j) {}

    [[nodiscard]] HESTONCORE_INLINE Floats operator[](Field field) const {
        return load<Floats>(record_ + (static_cast<std::size_t>(field) * lanes));
    }

    [[nodiscard]] HESTONCORE_INLINE MixtureAt at(const MoveStep& step) const {
        const MoveRecord& r = *this;
        const Floats z = (step.scaled_return - r[Field::centre]) * r[Field::per_unit];
        return {clamp(z, -1e9F, 1e9F), r[Field::asymmetry], r[Field::shape]};
    }

    [[nodiscard]] HESTONCORE_INLINE Scaled<Floats> density(const MoveStep& step) const {
        return at(step).density(load<Floats>(step.log2_mass + from_) + (*this)[Field::log2_weight]);
    }

    /// The integrated variance's mean, given the return.
    [[nodiscard]] HESTONCORE_INLINE Floats integral(const MoveStep& step) const {
        const MixtureAt m = at(step);
        const Floats ratio = detail::mixture_mean(m.z, m.asymmetry, m.shape, m.w);
        return max((*this)[Field::integral] + ((*this)[Field::integral_slope] * (ratio - 1)),
                   Floats{});
    }

   private:
    const float* record_;
    std::ptrdiff_t from_;
};

/// Scales masses, and takes the logs of those that matter. Returns their range.
inline detail::Range take_logs(float* mass, std::size_t count, float factor, float negligible,
                               float* log2_mass) {
    auto first = all<Floats>(1e9F);
    auto last = all<Floats>(-1);
    for (std::size_t i = 0; i < count; i += lanes) {
        const Floats scaled = load<Floats>(mass + i) * factor;
        const Ints held = scaled > negligible;
        const Floats node = lane_numbers<Floats>() + static_cast<float>(i);
        first = held != 0 ? min(first, node) : first;
        last = held != 0 ? node : last;
        store(mass + i, held != 0 ? scaled : Floats{});
        store(log2_mass + i, held != 0 ? log2(scaled) : all<Floats>(detail::log2_of_nothing));
    }
    const auto end = static_cast<std::size_t>(largest(last) + 1);
    return {std::min(static_cast<std::size_t>(smallest(first)), end), end};
}

template <bool with_integral>
HESTONCORE_INLINE WeightTotal sum_blocks(const MoveTable table, const MoveStep step, float* next,
                                         double* integral) {
    const auto low = static_cast<std::ptrdiff_t>(step.active.begin) - std::ptrdiff_t{lanes - 1};
    const auto high = static_cast<std::ptrdiff_t>(step.active.end);
    Rescaler rescaler(step.log2_peak, step.log2_scale);
    Floats total{};
    [[maybe_unused]] Floats integrals{};  // NOLINT(misc-const-correctness): one form adds to it.
    Scaled<Floats> densities[vectors_at_once];  // NOLINT(*-avoid-c-arrays)
    for (std::size_t b = 0; b < table.block_count; ++b) {
        const detail::MoveBlock block = table.blocks[b];
        const std::ptrdiff_t end = std::min(block.count, high - block.first);
        Floats arriving{};
        for (auto j = std::max<std::ptrdiff_t>(low - block.first, 0); j < end;
             j += vectors_at_once) {
            const std::ptrdiff_t count = std::min(end - j, vectors_at_once);
            for (std::ptrdiff_t i = 0; i < count; ++i) {
                densities[i] = MoveRecord(table, block, j + i).density(step);
            }
            for (std::ptrdiff_t i = 0; i < count; ++i) {
                const Floats weight = rescaler.weight(densities[i]);
                arriving += weight;
                if constexpr (with_integral) {
                    integrals += weight * MoveRecord(table, block, j + i).integral(step);
                }
            }
        }
        total += arriving;
        store(next + (b * lanes), load<Floats>(next + (b * lanes)) + arriving);
    }
    if constexpr (with_integral) {
        *integral += sum(integrals);
    }
    return {sum(total), largest(rescaler.peak)};
}

/// Adds to each node the mass that moves to it, times the return's density on the way. Unless it
/// is null, `integral` gains the total of that times the integrated variance.
inline WeightTotal sum_moves(const MoveTable& table, const MoveStep& step, float* next,
                             double* integral) {
    return integral == nullptr ? sum_blocks<false>(table, step, next, integral)
                               : sum_blocks<true>(table, step, next, integral);
}

/// Writes the log2 of the terms that `sum_moves` adds for one block, record after record.
inline void list_moves(const MoveTable& table, const MoveStep& step, std::size_t block,
                       float* log2_weights) {
    for (std::ptrdiff_t j = 0; j < table.blocks[block].count; ++j) {
        const MoveRecord record(table, table.blocks[block], j);
        store(log2_weights + (static_cast<std::size_t>(j) * lanes), log2(record.density(step)));
    }
}

/// Adds each move's weight, whatever its source's mass, to every third vector of `records`.
inline void tabulate_moves(const MoveTable& given, const MoveStep& own, float* records) {
    const MoveTable table = given;
    const MoveStep step = own;
    const detail::MoveBlock last = table.blocks[table.block_count - 1];
    const auto end = static_cast<std::ptrdiff_t>(last.offset) + last.count;
    Scaled<Floats> densities[vectors_at_once];  // NOLINT(*-avoid-c-arrays)
    for (std::ptrdiff_t j = 0; j < end; j += vectors_at_once) {
        const std::ptrdiff_t count = std::min(end - j, vectors_at_once);
        for (std::ptrdiff_t i = 0; i < count; ++i) {
            const MoveRecord record(table, {}, j + i);
            densities[i] =
                record.at(step).density(record[MoveTable::Field::log2_weight] + step.log2_scale);
        }
        for (std::ptrdiff_t i = 0; i < count; ++i, records += 3 * lanes) {
            const Floats weight =
                densities[i].mantissa * exp2(min(densities[i].exponent, all<Floats>(120)));
            // Smaller weights, times small masses, would be slow subnormal numbers.
            store(records, load<Floats>(records) + (weight > 0x1p-24F ? weight : Floats{}));
        }
    }
}

/// Writes the next masses, from tabulated weights.
inline detail::CellTotals sum_tabulated(const detail::CellStep& given, float* next) {
    const detail::CellStep step = given;
    const auto low = static_cast<std::ptrdiff_t>(step.active.begin) - std::ptrdiff_t{lanes - 1};
    const auto high = static_cast<std::ptrdiff_t>(step.active.end);
    Floats total{};
    Floats at_low{};
    Floats at_high{};
    for (std::size_t b = 0; b < step.block_count; ++b) {
        const detail::MoveBlock block = step.blocks[b];
        const std::ptrdiff_t end = std::min(block.count, high - block.first);
        Floats first{};
        Floats second{};
        Floats third{};
        for (auto j = std::max<std::ptrdiff_t>(low - block.first, 0); j < end; ++j) {
            const auto mass = load<Floats>(step.mass + block.first + j);
            const float* const record =
                step.records + ((block.offset + static_cast<std::size_t>(j)) * 3 * lanes);
            first += mass * load<Floats>(record);
            second += mass * load<Floats>(record + lanes);
            third += mass * load<Floats>(record + (2 * lanes));
        }
        // A parabola can undershoot.
        const Floats arriving =
            max((step.shares[0] * first) + (step.shares[1] * second) + (step.shares[2] * third),
                Floats{});
        store(next + (b * lanes), arriving);
        total += arriving;
        at_low += first;
        at_high += third;
    }
    return {sum(total), sum(at_low), sum(at_high)};
}

HESTONCORE_INLINE Scaled<Floats> bridge_density(const detail::BridgeStep& step, std::size_t j,
                                                std::size_t count) {
    const auto integral = load<Floats>(step.mean + j);
    const Floats mean = integral + step.added_variance;
    const Floats per_root = 1 / sqrt(mean);
    const Floats shape = min(mean * mean / load<Floats>(step.variance + j),
                             all<Floats>(detail::largest_mixture_shape));
    const Floats z = (step.scaled_return - (step.beta * integral)) * per_root;
    const MixtureAt mixture{clamp(z, -1e9F, 1e9F), step.beta * mean * per_root, shape};
    const auto log2_prior = all<Floats>(step.log2_chance);
    return mixture.density(within(j, count, log2_prior, detail::log2_of_nothing),
                           shape * per_root * per_root * (std::numbers::inv_pi_v<float> / 2));
}

/// Adds the return's density to each bridge's weight.
inline WeightTotal weigh_bridges(const detail::BridgeStep& given, float* weights,
                                 std::size_t count) {
    const detail::BridgeStep step = given;
    Rescaler rescaler(step.log2_peak, step.log2_scale);
    Floats total{};
    Scaled<Floats> densities[vectors_at_once];  // NOLINT(*-avoid-c-arrays)
    for (std::size_t first = 0; first < count; first += vectors_at_once * lanes) {
        const std::size_t end = std::min(count, first + (vectors_at_once * lanes));
        for (std::size_t j = first; j < end; j += lanes) {
            densities[(j - first) / lanes] = bridge_density(step, j, count);
        }
        for (std::size_t j = first; j < end; j += lanes) {
            const Floats weight = rescaler.weight(densities[(j - first) / lanes]);
            store(weights + j, load<Floats>(weights + j) + weight);
            total += weight;
        }
    }
    return {sum(total), largest(rescaler.peak)};
}

}  // namespace hestoncore::HESTONCORE_ISA
