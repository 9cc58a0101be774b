// The little that the C++ tests need from a framework.
#pragma once

#include <cmath>
#include <initializer_list>
#include <iostream>
#include <span>
#include <stdexcept>
#include <string>

#include "guide.hpp"
#include "hestoncore/hestoncore.hpp"
#include "mean_path.hpp"

namespace test {

inline void check(bool holds, const std::string& claim) {
    if (!holds) {
        throw std::logic_error(claim);
    }
}

inline void check_near(double found, double expected, double tolerance, const std::string& what) {
    check(std::abs(found - expected) <= tolerance,
          what + " is " + std::to_string(found) + ", not " + std::to_string(expected));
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
