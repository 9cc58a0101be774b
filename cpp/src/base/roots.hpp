#pragma once

namespace hestoncore::detail {

/// Solves rising(x) = target by bisection, for x within the reach on either side of zero.
double solve_rising(const auto& rising, double target, double reach) {
    double x = 0;
    for (int halving = 0; halving < 45; ++halving) {
        reach /= 2;
        x += rising(x) < target ? reach : -reach;
    }
    return x;
}

}  // namespace hestoncore::detail
