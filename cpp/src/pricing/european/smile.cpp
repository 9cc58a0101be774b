#include "pricing/european/smile.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "pricing/european/even_rule.hpp"
#include "pricing/european/saddle_rule.hpp"
#include "pricing/model.hpp"

namespace hestoncore::detail {
namespace {

/// Of a value, over the forward. It is smaller in proportion for a width below a tenth.
constexpr double usual_tolerance = 1e-10;
/// A value within this many tolerances of a bound gives a poor volatility.
constexpr double too_near = 1e4;
/// A narrower law is a point, to working precision.
constexpr double least_width = 1e-13;

/// The rows of the asset itself.
double asset_row(const TerminalLaw& law, std::size_t row) {
    const std::size_t greeks = 1 + law.parameters();
    if (row == greeks + hedge_row) {
        return price_variance(law.factors, law.jumps);
    }
    return row == 0 || row == greeks + delta_row ? 1 : 0;
}

}  // namespace

void Smile::evaluate(const TerminalLaw& law, std::span<const double> strikes, std::size_t rows) {
    law_ = law;
    count_ = strikes.size();
    rows_ = rows;
    stride_ = round_up(count_, max_lanes);
    strikes_.assign(stride_, 1);
    std::ranges::copy(strikes, strikes_.begin());
    log_strikes_.resize(stride_);
    pricing_kernels().logs(strikes_.data(), stride_, log_strikes_.data());
    cells_.assign(rows * stride_, 0);
    log_scales_.assign(count_, 0);
    alone_.clear();
    const double width = std::sqrt(total_variance(law));
    tolerance_ = usual_tolerance * std::min(10 * width, 1.0);
    if (width > least_width && !sum_evenly(width)) {
        for (std::size_t i = 0; i < count_; ++i) {
            integrate_alone(i);
        }
    }
}

bool Smile::sum_evenly(double width) {
    // Integrating one strike alone costs about so many nodes.
    constexpr std::size_t nodes_alone = 600;
    constexpr std::size_t most_nodes = 30'000;
    const EvenRule rule(law_, {log_strikes_.data(), count_}, width, tolerance_);
    if (rule.period == 0) {
        return true;
    }
    const std::size_t nodes =
        rule.find_terms(law_, rows_, std::min(nodes_alone * count_, most_nodes), terms_);
    if (nodes == 0) {
        return false;
    }
    const double spacing = 2 * std::numbers::pi / rule.period;
    pricing_kernels().strike_sums(
        {terms_.data(), rows_, nodes, spacing, rule.power, rule.log_moment}, log_strikes_.data(),
        count_, cells_.data(), stride_);
    // A call's aliases hold these shares of the asset and of the strike.
    const double asset = 1 / (1 + std::exp((rule.power - 1) * rule.period));
    const double strike = 1 / (1 + std::exp(rule.power * rule.period));
    for (std::size_t row = 0; row < rows_; ++row) {
        const double of_asset = asset_row(law_, row);
        const double of_strike = row == 0 ? 1 : 0;
        for (std::size_t i = 0; i < count_; ++i) {
            const double k = log_strikes_[i];
            const double put = k < 0 ? 1 : 0;
            const double legs =
                (of_asset * (asset - put)) - (of_strike * strikes_[i] * (strike - put));
            cell(row, i) = k >= rule.lowest && k <= rule.highest ? cell(row, i) + legs : 0;
        }
    }
    return true;
}

void Smile::integrate_alone(std::size_t i) {
    // An error of this share of the value moves a volatility by less than that share.
    constexpr double most_relative_error = 1e-5;
    constexpr double missing = std::numeric_limits<double>::quiet_NaN();
    const double k = log_strikes_[i];
    const auto [rows, error, log_scale, is_between] = integrate_through_saddle(law_, k, rows_);
    const double scale = std::exp(log_scale);
    const double most = std::min(strikes_[i], 1.0);
    const double value = (scale * rows[0]) + (is_between ? most : 0);
    if (value > most / 2 ? is_between : !is_between) {
        const bool is_known = error < most_relative_error * (is_between ? -rows[0] : rows[0]);
        alone_.push_back({i, is_known ? rows[0] : missing, log_scale});
    } else {
        const bool is_known = scale * error < most_relative_error * std::min(value, most - value);
        alone_.push_back({i, is_known ? value : missing, 0});
    }
    const bool is_accurate = scale * error < 10 * usual_tolerance * std::max(strikes_[i], 1.0);
    log_scales_[i] = is_between ? 0 : log_scale;
    for (std::size_t row = 0; row < rows_; ++row) {
        const double strike_row = row == 0 ? most : 0;
        const double leg = k >= 0 ? asset_row(law_, row) : strike_row;
        const double found = is_between ? (scale * rows[row]) + leg : rows[row];
        cell(row, i) = is_accurate ? found : missing;
    }
}

std::span<const double> Smile::widths() {
    inverter_.resize(count_);
    const bool has_shared = alone_.empty() && tolerance_ > 10 * usual_tolerance * least_width;
    for (std::size_t i = 0; i < count_ && alone_.size() < count_; ++i) {
        const double value = cell(0, i);
        if (has_shared &&
            std::min(value, std::min(strikes_[i], 1.0) - value) < too_near * tolerance_) {
            integrate_alone(i);
        } else {
            inverter_.set(i, 1, strikes_[i], value);
        }
    }
    for (const auto& [i, value, log_scale] : alone_) {
        inverter_.set_scaled(i, 1, strikes_[i], value, log_scale);
    }
    return inverter_.widths();
}

double Smile::at(std::size_t row, std::size_t i) const {
    const double found = cells_[(row * stride_) + i];
    return log_scales_[i] == 0 ? found : found * std::exp(log_scales_[i]);
}

void Smile::width_slopes(std::size_t i, double width, std::span<double> slopes) const {
    const double per_vega = 1 / black_vega(1, strikes_[i], width, log_scales_[i]);
    for (std::size_t row = 0; row < slopes.size(); ++row) {
        slopes[row] = cells_[((row + 1) * stride_) + i] * per_vega;
    }
}

}  // namespace hestoncore::detail
