#include "estimators/gibbs/hidden_path.hpp"

#include "base/checks.hpp"

namespace hestoncore::detail {

void HiddenPath::require_size(std::size_t steps) const {
    if (jumps.size() != steps || unreflected.size() != steps + 1) {
        refuse("the hidden path does not match the ", steps, " returns");
    }
}

PathStatistics path_statistics(std::span<const double> log_returns, const HiddenPath& path,
                               double dt) {
    path.require_size(log_returns.size());
    PathStatistics result;
    std::vector<double> diffusive(log_returns.begin(), log_returns.end());
    for (std::size_t k = 0; k < diffusive.size(); ++k) {
        if (const auto& jump = path.jumps[k]) {
            diffusive[k] -= *jump;
            result.jump_count += 1;
            result.jump_sum += *jump;
            result.jump_squares += *jump * *jump;
        }
    }
    result.regression = regress_jointly(diffusive, path.unreflected, dt);
    result.first_variance = path.unreflected[0];
    return result;
}

}  // namespace hestoncore::detail
