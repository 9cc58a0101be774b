// A bitonic sorting network on 32-bit keys.
//
// The keys are treated as a matrix with one vector per row, and sorted down the columns: rank
// r sits in lane r / rows of row r % rows. Nearly every comparison is then a min and a max of two
// whole rows, with no shuffle. One transposition at the end restores the usual order.
#pragma once

#include "base/simd/vector.hpp"

namespace hestoncore::HESTONCORE_ISA::network {

/// Rows held in registers, so that up to three stages cost one load and one store.
template <std::size_t count>
struct Rows {
    Bits row[count];  // NOLINT(*-avoid-c-arrays): std::array's members lack this instruction set.

    HESTONCORE_INLINE void order(std::size_t a, std::size_t b) {
        const Bits low = min(row[a], row[b]);
        row[b] = max(row[a], row[b]);
        row[a] = low;
    }

    /// Compares rows `distance` apart, then half as far apart, and so on.
    template <std::size_t distance>
    HESTONCORE_INLINE void halve() {
        if constexpr (distance > 0) {
#pragma GCC unroll 16
            for (std::size_t i = 0; i < count; ++i) {
                if ((i & distance) == 0) {
                    order(i, i + distance);
                }
            }
            halve<distance / 2>();
        }
    }

    /// Merges sorted runs of `size / 2` rows: compares mirror images, then halves.
    template <std::size_t size>
    HESTONCORE_INLINE void merge() {
#pragma GCC unroll 16
        for (std::size_t i = 0; i < count; ++i) {
            if ((i & (size / 2)) == 0) {
                order(i, i ^ (size - 1));
            }
        }
        halve<size / 4>();
    }

    template <std::size_t size = count>
    HESTONCORE_INLINE void sort_columns() {
        if constexpr (size > 1) {
            sort_columns<size / 2>();
            merge<size>();
        }
    }

    template <std::size_t bit>
    static constexpr std::size_t second_if(std::size_t lane) {
        return (lane & bit) == 0 ? lane : lanes + lane;
    }

    template <std::size_t distance>
    HESTONCORE_INLINE static Bits halve_lanes(Bits x) {
        if constexpr (distance == 0) {
            return x;
        } else {
            const Bits other = shuffle<partner<distance>>(x, x);
            return halve_lanes<distance / 2>(
                shuffle<second_if<distance>>(min(x, other), max(x, other)));
        }
    }

    /// The stages of a merge that cross lanes, for runs that span `size / 2` of them.
    template <std::size_t size>
    HESTONCORE_INLINE void merge_lanes() {
#pragma GCC unroll 16
        for (std::size_t i = 0; i < (count + 1) / 2; ++i) {
            const Bits mirror = shuffle<partner<size - 1>>(row[count - 1 - i], Bits{});
            const Bits low = min(row[i], mirror);
            const Bits high = max(row[i], mirror);
            const Bits back = shuffle<second_if<size / 2>>(high, low);
            row[count - 1 - i] = halve_lanes<size / 4>(shuffle<partner<size - 1>>(back, back));
            row[i] = halve_lanes<size / 4>(shuffle<second_if<size / 2>>(low, high));
        }
    }

    /// Rewrites the rows so that reading them in order goes down the old columns.
    HESTONCORE_INLINE void transpose() {
#pragma GCC unroll 4
        for (std::size_t round = 1; round < count; round *= 2) {
            const Rows old = *this;
#pragma GCC unroll 16
            for (std::size_t i = 0; i < count / 2; ++i) {
                const Bits a = old.row[i];
                const Bits b = old.row[i + (count / 2)];
                row[2 * i] = shuffle<zipped<0>>(a, b);
                row[(2 * i) + 1] = shuffle<zipped<lanes / 2>>(a, b);
            }
        }
    }

    /// Loads rows `stride` keys apart: the first half from `lower` on, the rest from `upper` on.
    HESTONCORE_INLINE void read(const std::uint32_t* lower, const std::uint32_t* upper,
                                std::size_t stride) {
#pragma GCC unroll 16
        for (std::size_t i = 0; i < count; ++i) {
            row[i] = load<Bits>(i < count / 2 ? lower + (i * stride)
                                              : upper + ((i - (count / 2)) * stride));
        }
    }

    HESTONCORE_INLINE void write(std::uint32_t* lower, std::uint32_t* upper,
                                 std::size_t stride) const {
#pragma GCC unroll 16
        for (std::size_t i = 0; i < count; ++i) {
            store(i < count / 2 ? lower + (i * stride) : upper + ((i - (count / 2)) * stride),
                  row[i]);
        }
    }

    HESTONCORE_INLINE void read(const std::uint32_t* first, std::size_t stride = lanes) {
        read(first, first + (count / 2 * stride), stride);
    }

    HESTONCORE_INLINE void write(std::uint32_t* first, std::size_t stride = lanes) const {
        write(first, first + (count / 2 * stride), stride);
    }
};

/// Finishes a merge on each run of `size` keys: compares its halves, then their halves, and so on.
template <std::size_t total, std::size_t size>
inline void halve_runs(std::uint32_t* keys) {
    if constexpr (size > lanes) {
        constexpr std::size_t count =
            size == 16 * lanes ? 4 : std::min<std::size_t>(size / lanes, 8);
        constexpr std::size_t stride = size / count;
        for (std::uint32_t* run = keys; run != keys + total; run += size) {
            for (std::size_t i = 0; i < stride; i += lanes) {
                Rows<count> rows;
                rows.read(run + i, stride);
                rows.template halve<count / 2>();
                rows.write(run + i, stride);
            }
        }
        halve_runs<total, stride>(keys);
    }
}

/// Sorts the columns of each run of `size` keys.
template <std::size_t total, std::size_t size = total>
inline void sort_columns(std::uint32_t* keys) {
    constexpr std::size_t stride = size / 8;
    if constexpr (stride > lanes) {
        sort_columns<total, size / 2>(keys);
    }
    for (std::uint32_t* run = keys; run != keys + total; run += size) {
        for (std::size_t i = 0; i < stride; i += lanes) {
            std::uint32_t* const mirror = run + (5 * stride) - lanes - i;
            Rows<8> rows;
            rows.read(run + i, mirror, stride);
            if constexpr (stride > lanes) {
                rows.merge<8>();
            } else {
                rows.sort_columns();
            }
            rows.write(run + i, mirror, stride);
        }
    }
    halve_runs<total, stride>(keys);
}

/// Merges sorted columns into runs that span `width` lanes.
template <std::size_t total, std::size_t width = lanes>
inline void merge_columns(std::uint32_t* keys) {
    if constexpr (width > 1) {
        merge_columns<total, width / 2>(keys);
        constexpr std::size_t stride = total / 4;
        for (std::size_t i = 0; i < stride / 2; i += lanes) {
            std::uint32_t* const mirror = keys + stride - lanes - i;
            Rows<8> rows;
            rows.read(keys + i, mirror, stride);
            rows.merge_lanes<width>();
            rows.halve<2>();
            rows.write(keys + i, mirror, stride);
        }
        halve_runs<total, stride>(keys);
    }
}

template <std::size_t count, std::size_t width = lanes>
HESTONCORE_INLINE void merge_columns(Rows<count>& rows) {
    if constexpr (width > 1) {
        merge_columns<count, width / 2>(rows);
        rows.template merge_lanes<width>();
        rows.template halve<count / 2>();
    }
}

template <std::size_t total>
inline void sort_exactly(std::uint32_t* keys, std::uint32_t* sorted) {
    constexpr std::size_t height = total / lanes;
    if constexpr (height <= 8) {
        Rows<height> rows;
        rows.read(keys);
        rows.sort_columns();
        merge_columns(rows);
        rows.transpose();
        rows.write(sorted);
    } else {
        sort_columns<total>(keys);
        merge_columns<total>(keys);
        for (std::size_t first = 0; first < height; first += lanes) {
            Rows<lanes> square;
            square.read(keys + (first * lanes));
            square.transpose();
            square.write(sorted + first, height);
        }
    }
}

/// Sorts each lane on its own, in up to `column_limit` rows of `count` keys in all. There must be
/// room for the next power of two, and for eight rows.
template <std::size_t total = 8 * lanes>
inline void sort_each_column(std::uint32_t* keys, std::size_t count) {
    if constexpr (total < detail::column_limit * lanes) {
        if (count > total) {
            sort_each_column<2 * total>(keys, count);
            return;
        }
    }
    std::fill(keys + count, keys + total, std::numeric_limits<std::uint32_t>::max());
    sort_columns<total>(keys);
}

/// Sorts up to `network_limit` keys into `sorted`, spoiling `keys`. Both arrays must have room for
/// the next power of two, and for one vector.
template <std::size_t total = lanes>
inline void sort(std::uint32_t* keys, std::uint32_t* sorted, std::size_t count) {
    if constexpr (total < detail::network_limit) {
        if (count > total) {
            sort<2 * total>(keys, sorted, count);
            return;
        }
    }
    std::fill(keys + count, keys + total, std::numeric_limits<std::uint32_t>::max());
    sort_exactly<total>(keys, sorted);
}

}  // namespace hestoncore::HESTONCORE_ISA::network
