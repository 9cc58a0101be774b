#pragma once

#include <stdexcept>

namespace hestoncore {

/// An argument cannot be used. The message names it and the cause.
class InputError : public std::invalid_argument {
   public:
    using std::invalid_argument::invalid_argument;
};

/// The caller raised `Execution::stop`.
class Cancelled : public std::runtime_error {
   public:
    Cancelled() : std::runtime_error("the computation was cancelled") {}
};

}  // namespace hestoncore
