#include "model/bar.hpp"

#include <algorithm>
#include <cmath>

#include "model/parameters.hpp"

namespace hestoncore::detail {

bool contains_close(const Bar& bar) {
    constexpr double rounding = 1e-5;
    return bar.low > 0 && std::isfinite(bar.high) && bar.close * (1 - rounding) <= bar.high &&
           bar.close * (1 + rounding) >= bar.low;
}

double log_squared_range(const Bar& bar, double last_close) {
    if (!(contains_close(bar) && bar.high > bar.low * (1 + 1e-9) && last_close > 0)) {
        return std::nan("");
    }
    return 2 * std::log(std::log(std::max(bar.high, last_close) / std::min(bar.low, last_close)));
}

Measurements measurements_of(const Bar& bar, double last_close) {
    Measurements measured = no_measurements;
    for (std::size_t part = 0; part < parts().size(); ++part) {
        if (parts()[part].column == "log_squared_range") {
            measured[part] = log_squared_range(bar, last_close);
        } else if (parts()[part].column == "log_realized" && bar.rv > 0 && std::isfinite(bar.rv)) {
            measured[part] = std::log(bar.rv);
        }
    }
    return measured;
}

}  // namespace hestoncore::detail
