#include "base/cpu_quota.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>

namespace hestoncore::detail {
namespace {

constexpr double unlimited = 1e6;

/// Version 2 keeps the quota and its period in one file, and version 1 in two.
double cores_of_group(const std::string& folder) {
    double quota = 0;
    double period = 0;
    if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
        std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
        std::ifstream(folder + "/cpu.cfs_period_us") >> period;
    }
    return quota > 0 && period > 0 ? quota / period : unlimited;
}

}  // namespace

int cpu_quota(const std::string& root) {
    double cores = unlimited;
    std::ifstream groups(root + "/proc/self/cgroup");
    // A line is "number:controllers:path", and every group above that path limits it too.
    for (std::string line; std::getline(groups, line);) {
        const std::size_t first = line.find(':');
        const std::size_t second = line.find(':', first + 1);
        const std::string controllers = ',' + line.substr(first + 1, second - first - 1) + ',';
        if (controllers != ",," && controllers.find(",cpu,") == std::string::npos) {
            continue;
        }
        const std::string mount =
            root + (controllers == ",," ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu");
        for (std::string path = line.substr(second + 1);; path.resize(path.rfind('/'))) {
            cores = std::min(cores, cores_of_group(mount + path));
            if (path.find('/') == std::string::npos) {
                break;
            }
        }
    }
    return cores < unlimited ? static_cast<int>(std::ceil(cores)) : 0;
}

}  // namespace hestoncore::detail
