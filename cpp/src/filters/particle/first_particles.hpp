#pragma once

#include <cstddef>
#include <vector>

#include "model/first_variance.hpp"

namespace hestoncore::detail {

/// Where a filter's particles start: at `v0`, or evenly over the first variance's law.
class FirstParticles {
   public:
    struct Particle {
        float variance;
        float log2_carried;
    };

    /// `shift` is a uniform draw. The particles' normal scores have the mean `centre`, and their
    /// carried weights make up for that.
    FirstParticles(const FirstVariance& law, std::size_t count, double shift, double centre = 0);

    [[nodiscard]] Particle operator[](std::size_t j) const;

   private:
    [[nodiscard]] double normal_score(std::size_t j) const;

    FirstVariance law_;
    double count_;
    double shift_;
    double centre_;
    // Gamma quantiles are slow, so a large cloud interpolates their logs between even scores.
    double lowest_ = 0;
    double spacing_ = 0;
    std::vector<double> knots_;
};

}  // namespace hestoncore::detail
