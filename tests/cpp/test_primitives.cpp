#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <numbers>
#include <vector>

#include "base/cpu_quota.hpp"
#include "base/distributions.hpp"
#include "base/random.hpp"
#include "base/simd/table.hpp"
#include "check.hpp"
#include "estimators/mean_path/table.hpp"
#include "resampling/sorter.hpp"

using namespace hestoncore::detail;
using test::check;
using test::check_near;

namespace {

void sorts_like_the_standard_library() {
    const Random random(1);
    for (const std::size_t count : {1,  2,   3,   4,   7,   8,    9,    16,   31,   32,   33,
                                    64, 100, 128, 129, 300, 1000, 1024, 1025, 4096, 4097, 30'000}) {
        for (const std::uint32_t mask : {0xFFFFFFFFU, 0x80000003U}) {
            Sorter sorter(count, 2);
            std::vector<std::uint32_t> expected(count);
            for (std::size_t i = 0; i < count; ++i) {
                expected[i] = sorter.keys()[i] = static_cast<std::uint32_t>(random.bits(i)) & mask;
            }
            std::ranges::sort(expected);
            check(std::equal(expected.begin(), expected.end(), sorter.sort(0)),
                  "sorting " + std::to_string(count) + " keys");
        }
    }
}

// With no pull and unit noise, a variance of 100 moves to 100 + 10 z.
void normal_quantiles_match_the_exact_ones() {
    constexpr std::size_t count = 1U << 16U;
    Buffer<std::uint32_t> bits(count);
    Buffer<float> variance(count, 100);
    vector_kernels().uniforms(7, bits.data(), {0, count});
    Coefficients<float> model{};
    model.own_variance = 1;
    mean_path_kernels().propagate(model, 0, 7, variance.data(), {0, count});
    for (std::size_t i = 0; i < count; ++i) {
        const double exact = normal_quantile((bits[i] + 0.5) * 0x1p-32);
        check_near((variance[i] - 100) / 10, exact, 2e-6 + (3e-5 * std::abs(exact)), "a quantile");
    }
}

void weights_match_the_normal_density() {
    constexpr std::size_t count = 999;
    std::vector<Buffer<float>> arrays(5, Buffer<float>(count + max_lanes));
    const Particles particles{arrays[0].data(), arrays[1].data(), arrays[2].data(),
                              arrays[3].data(), arrays[4].data()};
    for (std::size_t i = 0; i < count; ++i) {
        particles.variance[i] = std::exp(static_cast<float>(i) / 100) / 20;
    }
    const Extent extent =
        particle_kernels().log_weights({.law = {}, .excess = 1.5}, particles, {0, count});
    const Sums sums = particle_kernels().weigh(particles, false, extent.peak, {0, count});
    check(extent.low == particles.variance[0] && extent.high == particles.variance[count - 1],
          "the extent ignores the padding");
    double total = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const double v = particles.variance[i];
        const double exact = std::exp(-1.125 / v) / std::sqrt(v) / std::exp2(extent.peak);
        check_near(particles.weight[i] / exact, 1, 2e-5, "a weight's ratio");
        total += exact;
    }
    check_near(sums.weight / total, 1, 1e-5, "the total's ratio");
}

void gamma_quantiles_match_closed_forms() {
    for (const double z : {-4.0, -1.0, 0.0, 0.3, 2.0, 7.0}) {
        const double above = std::erfc(z / std::numbers::sqrt2) / 2;
        check_near(gamma_at_normal_score(1, z) / -std::log(above), 1, 1e-8,
                   "an exponential quantile");
        check_near(gamma_at_normal_score(0.5, z) / std::pow(normal_quantile(above / 2), 2), 1, 1e-7,
                   "a chi-squared quantile");
        for (const double shape : {3.0, 5e3, 1e9}) {
            check_near(gamma_normal_score(shape, gamma_at_normal_score(shape, z)), z, 1e-3,
                       "a round trip");
        }
    }
}

void the_tightest_control_group_sets_the_quota() {
    const auto root = std::filesystem::absolute("control-groups-" + std::to_string(getpid()));
    const auto write = [&](const char* name, const char* text) {
        std::filesystem::create_directories((root / name).parent_path());
        std::ofstream(root / name) << text;
    };
    std::filesystem::remove_all(root);
    check(cpu_quota(root) == 0, "no groups");
    write("proc/self/cgroup", "0::/pod/job\n");
    write("sys/fs/cgroup/pod/job/cpu.max", "max 100000\n");
    check(cpu_quota(root) == 0, "no limit");
    write("sys/fs/cgroup/pod/cpu.max", "250000 100000\n");
    check(cpu_quota(root) == 3, "a parent's limit");
    write("proc/self/cgroup", "5:cpuset:/\n4:cpu,cpuacct:/hidden\n");
    write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000\n");
    write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
    check(cpu_quota(root) == 1, "version 1");
    std::filesystem::remove_all(root);
}

}  // namespace

int main(int count, char** arguments) {
    return test::run({arguments, arguments + count},
                     {sorts_like_the_standard_library, normal_quantiles_match_the_exact_ones,
                      weights_match_the_normal_density, gamma_quantiles_match_closed_forms,
                      the_tightest_control_group_sets_the_quota});
}
