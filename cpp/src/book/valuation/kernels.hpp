#pragma once

#include "book/valuation/table.hpp"
#include "pricing/black.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Single precision rounds a return near -1 to that, but no price reaches zero.
inline constexpr double least_growth = 0x1p-25;

HESTONCORE_INLINE Doubles read_row(const detail::PositionRecipe& p, std::size_t k,
                                   std::size_t path) {
    using Half = float __attribute__((vector_size(vector_bytes / 2)));
    if (p.rows[k] == nullptr) {
        return Doubles{};
    }
    const auto x = convert<Doubles>(load<Half>(p.rows[k] + path));
    return p.remainders == 0 ? x
                             : x + convert<Doubles>(load<Half>(p.rows[k] + path + p.remainders));
}

/// The factor by which an option's volatility has moved.
HESTONCORE_INLINE Doubles volatility_factor(const detail::PositionRecipe& p, std::size_t path) {
    using enum detail::PositionRecipe::Row;
    if (p.rows[variance_after] == nullptr) {
        return 1 + read_row(p, volatility_return, path);
    }
    return sqrt(((p.after.slope * read_row(p, variance_after, path)) + p.after.intercept) /
                ((p.before.slope * read_row(p, variance_before, path)) + p.before.intercept));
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

/// Values options on one asset on a few paths, and works out only once what they share.
class OptionBlock {
   public:
    HESTONCORE_INLINE OptionBlock(const detail::PositionRecipe& any, std::size_t begin,
                                  std::size_t end)
        : begin_(begin), count_(std::min(size, ((end - begin - 1) / double_lanes) + 1)) {
        for (std::size_t i = 0; i < count_; ++i) {
            const Doubles move = read_row(any, detail::PositionRecipe::asset_return, path(i));
            growth_[i] = max(1 + move, all<Doubles>(least_positive));
            log_growth_[i] = std::numbers::ln2 * log2(growth_[i]);
        }
    }

    /// Takes the factors by which this option's volatility moves.
    HESTONCORE_INLINE void move_volatility(const detail::PositionRecipe& p) {
        for (std::size_t i = 0; i < count_; ++i) {
            factor_[i] = max(volatility_factor(p, path(i)), all<Doubles>(least_positive));
            per_factor_[i] = 1 / factor_[i];
        }
    }

    HESTONCORE_INLINE void add_losses(const detail::PositionRecipe& p, double* losses) {
        const double width = std::max(p.width, least_positive);
        const double log_ratio = std::log(p.asset / p.strike);
        for (std::size_t i = 0; i < count_; ++i) {
            const Doubles distance = (log_growth_[i] + log_ratio) * (1 / width) * per_factor_[i];
            begun_[i] = Black<Doubles>::at(p.asset * growth_[i], distance, width * factor_[i]);
        }
        for (std::size_t i = 0; i < count_; ++i) {
            add_loss(p, begun_[i].value(p.sign, p.strike), path(i), losses);
        }
    }

    /// In vectors. The block stays in the first cache.
    static constexpr std::size_t size = 2048 / vector_bytes;

   private:
    [[nodiscard]] HESTONCORE_INLINE std::size_t path(std::size_t i) const {
        return begin_ + (i * double_lanes);
    }

    // NOLINTBEGIN(*-avoid-c-arrays): std::array's members lack this instruction set.
    Doubles growth_[size]{};
    Doubles log_growth_[size]{};
    Doubles factor_[size]{};
    Doubles per_factor_[size]{};
    Black<Doubles> begun_[size]{};
    // NOLINTEND(*-avoid-c-arrays)
    std::size_t begin_;
    std::size_t count_;
};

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
    for (; begin < end; begin += OptionBlock::size * double_lanes) {
        OptionBlock block(alike[0], begin, end);
        for (std::size_t k = 0; k < alike.size(); ++k) {
            const detail::PositionRecipe p = alike[k];
            // The model's variance moves each option's volatility in a way of its own.
            if (k == 0 || p.rows[variance_after] != nullptr) {
                block.move_volatility(p);
            }
            block.add_losses(p, losses);
        }
    }
}

inline constexpr detail::ValuationKernels valuation_table{.add_losses = add_losses};

}  // namespace hestoncore::HESTONCORE_ISA
