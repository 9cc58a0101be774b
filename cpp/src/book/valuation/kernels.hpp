#pragma once

#include "base/simd/random.hpp"
#include "book/valuation/table.hpp"
#include "pricing/black.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Single precision rounds a return near -1 to that, but no price reaches zero.
inline constexpr double least_growth = 0x1p-25;

HESTONCORE_INLINE Doubles read_row(const detail::PositionRecipe& p, std::size_t k,
                                   std::size_t path) {
    if (p.rows[k] == nullptr) {
        return Doubles{};
    }
    const Doubles x = widened(p.rows[k] + path);
    return p.remainders == 0 ? x : x + widened(p.rows[k] + path + p.remainders);
}

/// Adds the loss on a vector of paths, given the value there in the position's own currency.
HESTONCORE_INLINE void add_loss(const detail::PositionRecipe& p, Doubles value, std::size_t path,
                                double* losses) {
    using enum detail::PositionRecipe::Row;
    for (std::size_t k = 0; k < detail::most_rates && p.rows[first_rate + k] != nullptr; ++k) {
        const Doubles growth =
            max(1 + read_row(p, first_rate + k, path), all<Doubles>(least_growth));
        value = p.is_inverse[k] ? value / growth : value * growth;
    }
    store(losses + path, load<Doubles>(losses + path) + (p.money * (p.value_now - value)));
}

/// A vector of values on an axis: the cell of each, from the lowest, and how far across that it is.
struct Located {
    Ints cell;
    Floats share;

    HESTONCORE_INLINE Located(const detail::SmileAxis& axis, Floats x) {
        const Floats size = abs(x) / axis.scale;
        const Ints outward = convert<Ints>(
            min((sqrt(1 + size) - 1) / axis.step, all<Floats>(static_cast<float>(axis.half - 1))));
        const Floats inner = 1 + (axis.step * convert<Floats>(outward));
        const Floats across = min(
            (1 + size - (inner * inner)) / (axis.step * ((2 * inner) + axis.step)), all<Floats>(1));
        cell = x < 0 ? axis.half - 1 - outward : axis.half + outward;
        share = x < 0 ? 1 - across : across;
    }
};

/// Values options on one asset on a few paths, and works out only once what they share.
// NOLINTBEGIN(*-avoid-c-arrays): std::array's members lack this instruction set.
class OptionBlock {
   public:
    /// In paths. The block stays in the first cache.
    static constexpr std::size_t size = 128;

    HESTONCORE_INLINE OptionBlock(const detail::PositionRecipe& any, std::size_t begin,
                                  std::size_t end)
        : begin_(begin), count_(std::min(size, end - begin)) {
        for (std::size_t j = 0; j < count_; j += double_lanes) {
            const Doubles move = read_row(any, detail::PositionRecipe::asset_return, begin + j);
            store(growth_ + j, max(1 + move, all<Doubles>(least_positive)));
            store(log_growth_ + j, std::numbers::ln2 * log2(load<Doubles>(growth_ + j)));
        }
        for (std::size_t j = 0; j < count_; j += lanes) {
            locate(any, j);
        }
    }

    HESTONCORE_INLINE void add_losses(const detail::PositionRecipe& p, double* losses) {
        find_widths(p);
        const bool is_plain = p.escrow == 0 && p.settled_at == 1;
        const double log_ratio = std::log(p.kept / p.strike);
        for (std::size_t i = 0, j = 0; j < count_; ++i, j += double_lanes) {
            const Doubles growth = is_plain ? load<Doubles>(growth_ + j) : growth_of(p, j);
            const Doubles log_growth =
                is_plain ? load<Doubles>(log_growth_ + j) : std::numbers::ln2 * log2(growth);
            const Doubles width = max((p.width * (1 + widened(changes_ + j))) + p.added_width,
                                      all<Doubles>(least_positive));
            begun_[i] =
                Black<Doubles>::at(p.kept * growth, (log_growth + log_ratio) / width, width);
        }
        if (p.premiums != nullptr) {
            interpolate(p.premiums);
        }
        for (std::size_t i = 0, j = 0; j < count_; ++i, j += double_lanes) {
            Doubles value = begun_[i].value(p.sign, p.strike);
            if (p.premiums != nullptr) {
                value = max(value + widened(changes_ + j),
                            p.sign * (load<Doubles>(growth_ + j) - p.exercise_at));
            }
            add_loss(p, value, begin_ + j, losses);
        }
    }

   private:
    using Four = float __attribute__((vector_size(16)));
    static constexpr std::size_t noises = detail::SmileGrid::noises;

    HESTONCORE_INLINE void locate(const detail::PositionRecipe& p, std::size_t j) {
        const detail::SmileGrid& grid = *p.grid;
        const float* const own = p.rows[detail::PositionRecipe::asset_return];
        const float* const index = p.rows[detail::PositionRecipe::index_return];
        const Floats growth =
            own == nullptr ? all<Floats>(1)
                           : max(1 + load<Floats>(own + begin_ + j), all<Floats>(least_growth));
        const Floats x = std::numbers::ln2_v<float> * log2(growth);
        const Bits paths = p.paths == nullptr
                               ? lane_numbers<Bits>() + static_cast<std::uint32_t>(begin_ + j)
                               : load<Bits>(p.paths + begin_ + j);
        const Located price(grid.price, x);
        const Located level(grid.index,
                            index == nullptr ? Floats{} : load<Floats>(index + begin_ + j));
        const Ints cells =
            grid.is_by_path ? as<Ints>(paths) : (level.cell * 2 * grid.price.half) + price.cell;
        store(cells_ + j, cells);
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            const float a = grid.is_by_path ? 0 : price.share[lane];
            const float b = grid.is_by_path ? 0 : level.share[lane];
            weights_[j + lane] = Four{1 - a, a, 1 - a, a} * Four{1 - b, 1 - b, b, b};
        }
        // A smile is less sure after a large move of the price.
        const Floats z = min(abs(x) / grid.sd, all<Floats>(6));
        const Floats spread = sqrt(0.5F + (0.5F * z * z));
        for (std::size_t k = 0; k <= noises; ++k) {
            const Floats normal = to_normal(independent(grid.keys[k], paths));
            store(normals_[k] + j, k < noises ? spread * normal : grid.sd * normal);
        }
    }

    /// Into `changes_`.
    HESTONCORE_INLINE void interpolate(const detail::SmileCell* cells) {
        for (std::size_t j = 0; j < count_; j += 4) {
            Four x[4];
#pragma GCC unroll 4
            for (std::size_t k = 0; k < 4; ++k) {
                x[k] = load<Four>(&cells[cells_[j + k]]) * weights_[j + k];
            }
            const Four low = __builtin_shufflevector(x[0], x[1], 0, 4, 1, 5) +
                             __builtin_shufflevector(x[0], x[1], 2, 6, 3, 7);
            const Four high = __builtin_shufflevector(x[2], x[3], 0, 4, 1, 5) +
                              __builtin_shufflevector(x[2], x[3], 2, 6, 3, 7);
            store(changes_ + j, __builtin_shufflevector(low, high, 0, 1, 4, 5) +
                                    __builtin_shufflevector(low, high, 2, 3, 6, 7));
        }
    }

    HESTONCORE_INLINE void find_widths(const detail::PositionRecipe& p) {
        interpolate(p.changes);
        for (std::size_t j = 0; j < count_; j += lanes) {
            Floats noise{};
#pragma GCC unroll 4
            for (std::size_t k = 0; k < noises; ++k) {
                noise += p.noise_loads[k] * load<Floats>(normals_[k] + j);
            }
            // The start of the exponential's series, which stays above a half.
            noise += 0.5F * noise * noise;
            const auto change = load<Floats>(changes_ + j);
            store(changes_ + j, change + noise + (change * noise));
        }
    }

    /// Less the dividends. On the way to the horizon, the log price is a Brownian bridge.
    [[nodiscard]] HESTONCORE_INLINE Doubles growth_of(const detail::PositionRecipe& p,
                                                      std::size_t j) const {
        auto growth = load<Doubles>(growth_ + j);
        if (const double f = p.settled_at; f < 1) {
            const Doubles x = (f * load<Doubles>(log_growth_ + j)) +
                              (std::sqrt(f * (1 - f)) * widened(normals_[noises] + j));
            growth = exp2(std::numbers::log2e * x);
        }
        return max(growth - p.escrow, all<Doubles>(least_positive));
    }

    Black<Doubles> begun_[size / double_lanes];
    Four weights_[size];
    alignas(64) double growth_[size];
    double log_growth_[size];
    float normals_[noises + 1][size];
    float changes_[size]{};
    std::int32_t cells_[size];
    std::size_t begin_;
    std::size_t count_;
};
// NOLINTEND(*-avoid-c-arrays)

inline void add_losses(std::span<const detail::PositionRecipe> alike, std::size_t begin,
                       std::size_t end, double* losses) {
    using enum detail::PositionRecipe::Row;
    // Each recipe is copied, so that the stores cannot change it.
    if (alike[0].sign == 0) {
        for (const detail::PositionRecipe& recipe : alike) {
            const detail::PositionRecipe p = recipe;
            for (std::size_t path = begin; path < end; path += double_lanes) {
                add_loss(p, (1 - p.paid) + read_row(p, asset_return, path), path, losses);
            }
        }
        return;
    }
    for (; begin < end; begin += OptionBlock::size) {
        OptionBlock block(alike[0], begin, end);
        for (const detail::PositionRecipe& recipe : alike) {
            const detail::PositionRecipe p = recipe;
            block.add_losses(p, losses);
        }
    }
}

inline constexpr detail::ValuationKernels valuation_table{.add_losses = add_losses};

}  // namespace hestoncore::HESTONCORE_ISA
