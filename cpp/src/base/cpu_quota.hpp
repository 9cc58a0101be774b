#pragma once

#include <string>

namespace hestoncore::detail {

/// The cores' worth of time that Linux's control groups allow this process, rounded up, or zero if
/// they set no limit. The system's files are looked for under `root`.
int cpu_quota(const std::string& root = "");

}  // namespace hestoncore::detail
