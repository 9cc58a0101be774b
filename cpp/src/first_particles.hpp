#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "dynamics.hpp"
#include "guide.hpp"

namespace hestoncore::detail {

/// Where a filter's particles start: at `v0`, or spread evenly over the stationary law. A guide
/// shifts their normal scores, and the carried weights make up for it.
class FirstParticles {
   public:
    struct Particle {
        float variance;
        float carried;
    };

    /// `shift` is a uniform draw.
    FirstParticles(const ScaledModel& model, const Guide* guide, std::size_t count, double shift);

    [[nodiscard]] Particle operator[](std::size_t j) const;

   private:
    [[nodiscard]] double score(std::size_t j) const;

    std::optional<double> start_;
    double level_;
    double shape_;
    double count_;
    double shift_;
    double tilt_ = 0;
    // Gamma quantiles are slow, so a large cloud interpolates their logs between even scores.
    double lowest_ = 0;
    double spacing_ = 0;
    std::vector<double> knots_;
};

}  // namespace hestoncore::detail
