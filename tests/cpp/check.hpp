// The little that the C++ tests need from a framework.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <initializer_list>
#include <iostream>
#include <numeric>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "hestoncore/hestoncore.hpp"

namespace test {

inline constexpr hestoncore::Model heston{
    {.mu = 0.05, .kappa = 4, .theta = 0.04, .sigma = 0.5, .rho = -0.7}};
inline constexpr hestoncore::Model bates{{0.05, 4, 0.04, 0.5, -0.7, 5, -0.04, 0.03}};
inline constexpr hestoncore::Model svcj{{0.05, 4, 0.04, 0.5, -0.7, 5, -0.04, 0.03, 0.08, -0.4}};

inline void check(bool holds, const std::string& claim) {
    if (!holds) {
        throw std::logic_error(claim);
    }
}

inline void check_near(double found, double expected, double tolerance, const std::string& what) {
    check(std::abs(found - expected) <= tolerance,
          what + " is " + std::to_string(found) + ", not " + std::to_string(expected));
}

/// A seed, moved by the environment variable SEED_SHIFT.
inline std::uint64_t seed(std::uint64_t number) {
    const char* shift = std::getenv("SEED_SHIFT");  // NOLINT(concurrency-mt-unsafe)
    return number + (shift == nullptr ? 0 : 1'000'003 * std::stoull(shift));
}

inline double mean(const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

/// Checks that independent values average to `expected`, within five standard errors and a `bias`.
inline void check_mean(const std::vector<double>& values, double expected, double bias,
                       const std::string& what) {
    const double centre = mean(values);
    double squares = 0;
    for (const double value : values) {
        squares += (value - centre) * (value - centre);
    }
    const auto count = static_cast<double>(values.size());
    check_near(centre, expected, bias + (5 * std::sqrt(squares / count / (count - 1))), what);
}

template <class Error, class Call>
void check_throws(const Call& call, const std::string& words) {
    try {
        call();
    } catch (const Error& error) {
        check(std::string(error.what()).find(words) != std::string::npos, error.what());
        return;
    }
    check(false, "nothing threw '" + words + "'");
}

/// Runs the tests on the instruction set named by the first argument.
inline int run(std::span<char*> arguments, std::initializer_list<void (*)()> tests) noexcept {
    try {
        if (arguments.size() > 1 && hestoncore::build_info().instruction_set != arguments[1]) {
            return 77;
        }
        for (const auto& body : tests) {
            body();
        }
    } catch (const std::exception& error) {
        std::cerr << "FAILED: " << error.what() << '\n';
        return 1;
    }
    return 0;
}

}  // namespace test
