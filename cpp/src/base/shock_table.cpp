#include "base/shock_table.hpp"

#include <array>

#include "base/distributions.hpp"

namespace hestoncore::detail {

// The table has no destructor, since a daemon thread may read it while the process exits.
const float* shock_table() {
    static const auto table = [] {
        constexpr std::uint64_t stride = 28657;
        std::array<float, shock_period + longest_shock_window> shocks{};
        for (std::size_t i = 0; i < shocks.size(); ++i) {
            const auto cell = static_cast<double>(i * stride % shock_period);
            shocks[i] = static_cast<float>(normal_quantile((cell + 0.5) / shock_period));
        }
        return shocks;
    }();
    return table.data();
}

}  // namespace hestoncore::detail
