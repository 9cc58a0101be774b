#include "pricing/text.hpp"

#include <array>
#include <utility>

namespace hestoncore {
namespace detail {
namespace {

constexpr const char* pricer_signature = "hestoncore-pricer";
constexpr int pricer_version = 1;

constexpr std::array dated_lists{std::pair{"rate", &PricingModel::rate},
                                 std::pair{"dividend", &PricingModel::dividend},
                                 std::pair{"cash_dividends", &PricingModel::cash_dividends},
                                 std::pair{"events", &PricingModel::events}};

}  // namespace

void write_pricing_model(const PricingModel& model, std::ostream& text) {
    text << "\nspot " << model.spot << "\nfactors " << model.factors.size();
    for (const auto& [v0, kappa, theta, sigma, rho] : model.factors) {
        write_row<double>(text, "factor", std::array{v0, kappa, theta, sigma, rho});
    }
    write_row<double>(text, "jumps",
                      std::array{model.jumps.rate, model.jumps.mean, model.jumps.sd});
    for (const auto& [name, list] : dated_lists) {
        text << '\n' << name << ' ' << (model.*list).size();
        for (const auto& [years, value] : model.*list) {
            text << ' ' << years << ' ' << value;
        }
    }
}

PricingModel read_pricing_model(TextReader& text) {
    constexpr double any = std::numeric_limits<double>::max();
    PricingModel model{text.field<double>("spot")};
    std::array<double, 5> p{};
    for (auto left = text.field<std::size_t>("factors"); left > 0; --left) {
        text.row<double>("factor", p, -any, any);
        model.factors.push_back({p[0], p[1], p[2], p[3], p[4]});
    }
    text.row("jumps", std::span<double>(p).first(3), -any, any);
    model.jumps = {p[0], p[1], p[2]};
    for (const auto& [name, list] : dated_lists) {
        for (auto left = text.field<std::size_t>(name); left > 0; --left) {
            (model.*list).push_back({text.value<double>(name), text.value<double>(name)});
        }
    }
    return model;
}

}  // namespace detail

Pricer Pricer::read(std::istream& input) {
    detail::TextReader text(input, "pricer");
    text.version(detail::pricer_signature, detail::pricer_version);
    PricingModel model = detail::read_pricing_model(text);
    text.expect("end");
    return Pricer(std::move(model));
}

void Pricer::write(std::ostream& output) const {
    std::ostringstream text = detail::exact_text();
    text << detail::pricer_signature << ' ' << detail::pricer_version;
    detail::write_pricing_model(model_, text);
    output << text.str() << "\nend\n";
}

}  // namespace hestoncore
