// The order in which kernels read a factor's moves.
//
// The destinations form blocks, a node to each lane. A block's record j holds the moves from the
// nodes `first` + j + lane, so that a kernel reads neighbouring masses, and sums in a register.
#pragma once

#include "filters/square_root/nodes.hpp"
#include "filters/square_root/table.hpp"

namespace hestoncore::detail {

class Diagonals {
   public:
    explicit Diagonals(const Nodes& nodes)
        : lanes_(vector_kernels().lanes), blocks_(groups_of(nodes.size(), lanes_)) {
        nodes.each_move([&](std::size_t from, std::size_t to, const Bridge& /*move*/) {
            auto& [first, count, offset] = blocks_[to / lanes_];
            const std::ptrdiff_t own = diagonal(from, to);
            const std::ptrdiff_t end = count == 0 ? own + 1 : std::max(first + count, own + 1);
            first = count == 0 ? own : std::min(first, own);
            count = end - first;
        });
        for (MoveBlock& block : blocks_) {
            block.offset = records_;
            records_ += static_cast<std::size_t>(block.count);
        }
    }

    [[nodiscard]] std::span<const MoveBlock> blocks() const { return blocks_; }
    [[nodiscard]] std::size_t records() const { return records_; }

    /// Where a move's first field lies, if a record has so many vectors.
    [[nodiscard]] std::size_t place(std::size_t from, std::size_t to, std::size_t fields) const {
        const MoveBlock& block = blocks_[to / lanes_];
        const auto record =
            block.offset + static_cast<std::size_t>(diagonal(from, to) - block.first);
        return (record * fields * lanes_) + (to % lanes_);
    }

   private:
    [[nodiscard]] std::ptrdiff_t diagonal(std::size_t from, std::size_t to) const {
        return static_cast<std::ptrdiff_t>(from) - static_cast<std::ptrdiff_t>(to % lanes_);
    }

    std::size_t lanes_;
    std::vector<MoveBlock> blocks_;
    std::size_t records_ = 0;
};

}  // namespace hestoncore::detail
