// The filters' single-precision resampler, against the exact one.
#include <algorithm>
#include <vector>

#include "check.hpp"
#include "resampling/cloud_resampler.hpp"

using namespace hestoncore;
using namespace hestoncore::detail;
using test::check;

namespace {

using Weigher = double (*)(std::size_t index, std::size_t count, double uniform);

/// Each output must lie between the exact quantiles just below and just above its point.
void compare(Resampler scheme, std::size_t count, Weigher weigh, bool tied) {
    const Random random(count);
    std::vector<double> values(count);
    std::vector<double> weights(count);
    Buffer<float> cloud(count + max_lanes);
    Buffer<float> cloud_weights(count + max_lanes);
    for (std::size_t i = 0; i < count; ++i) {
        values[i] = tied ? 1.5 : 1 + (static_cast<double>(i) / static_cast<double>(count));
        weights[i] = weigh(i, count, random.uniform(i + 1));
        cloud[count - 1 - i] = static_cast<float>(values[i]);
        cloud_weights[count - 1 - i] = static_cast<float>(weights[i]);
    }
    CloudResampler(ParticleBlocks(count, {.threads = 2}), scheme)
        .resample(cloud.data(), cloud_weights.data(), static_cast<float>(values.front()),
                  static_cast<float>(values.back()), random);

    const auto exact = [&](double nudge) {
        std::vector<double> points(count);
        for (std::size_t i = 0; i < count; ++i) {
            const double point =
                (static_cast<double>(i) + random.uniform(0)) / static_cast<double>(count);
            points[i] = std::clamp(point + nudge, 0.0, 1.0);
        }
        if (scheme == Resampler::connected) {
            return connected_quantiles(values, weights, points);
        }
        std::ranges::transform(ancestors(weights, points), points.begin(),
                               [&](std::int64_t i) { return values[static_cast<std::size_t>(i)]; });
        return points;
    };
    // A key holds a weight to 2^-12, and here a value to 2^-15. A bin is 2^-11.7 wide.
    const double slack = count > bin_count ? 0x1p-11 : 0x1p-15;
    const std::vector<double> below = exact(-0x1p-12);
    const std::vector<double> above = exact(0x1p-12);
    for (std::size_t i = 0; i < count; ++i) {
        check(below[i] - slack <= cloud[i] && cloud[i] <= above[i] + slack,
              "output " + std::to_string(i) + " of " + std::to_string(count));
    }
}

void matches_the_exact_resampler() {
    const std::initializer_list<Weigher> weighers{
        [](std::size_t, std::size_t, double) { return 1.0; },
        [](std::size_t i, std::size_t, double u) { return i == 1 ? 1 : std::pow(u, 8); },
        [](std::size_t i, std::size_t, double u) { return i == 1 || u < 0.1 ? 1.0 : 0.0; },
        [](std::size_t i, std::size_t, double) { return i == 0 ? 1.0 : 0.0; },
        [](std::size_t i, std::size_t n, double) { return i == n / 2 ? 1.0 : 0.0; },
        [](std::size_t i, std::size_t n, double) { return i == n - 1 ? 1.0 : 0.0; }};
    for (const Resampler scheme : {Resampler::connected, Resampler::systematic}) {
        for (const std::size_t count : {2, 3, 8, 17, 128, 1000, 1024, 1025, 4096, 5000, 20'001}) {
            for (const Weigher weigh : weighers) {
                compare(scheme, count, weigh, false);
                compare(scheme, count, weigh, true);
            }
        }
    }
}

}  // namespace

int main(int count, char** arguments) {
    return test::run({arguments, arguments + count}, {matches_the_exact_resampler});
}
