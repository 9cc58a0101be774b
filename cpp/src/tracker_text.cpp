// A tracker as text: a name and then its values, in a fixed order, whatever the caller's locale.
#include <algorithm>
#include <istream>
#include <limits>
#include <locale>
#include <ostream>
#include <sstream>
#include <string>

#include "checks.hpp"
#include "parameter_names.hpp"
#include "tracker_state.hpp"

namespace hestoncore {
namespace {

using detail::refuse;
using detail::TrackerState;

constexpr const char* signature = "hestoncore-tracker";
constexpr int version = 1;

class Reader {
   public:
    explicit Reader(std::istream& input) : input_(input.rdbuf()) {
        input_.std::ios_base::imbue(std::locale::classic());
    }

    std::string word() {
        std::string found;
        input_.width(40);
        input_ >> found;
        return found;
    }

    void expect(const char* name) {
        if (word() != name) {
            refuse("the tracker's text is damaged or cut short: '", name, "' is missing");
        }
    }

    template <class Value>
    Value value(const char* name) {
        Value found{};
        if (!(input_ >> found)) {
            refuse("the tracker's text is damaged or cut short, at '", name, "'");
        }
        return found;
    }

    template <class Value>
    Value field(const char* name) {
        expect(name);
        return value<Value>(name);
    }

    void row(const char* name, std::span<float> values, double low, double high) {
        expect(name);
        for (float& x : values) {
            x = value<float>(name);
            if (!(x >= low && x <= high)) {
                refuse("the tracker's text is damaged: '", name, "' holds ", x);
            }
        }
    }

   private:
    std::istream input_;
};

std::vector<Model> read_models(Reader& text) {
    const auto dt = text.field<double>("dt");
    const auto count = text.field<std::size_t>("models");
    detail::require_count("the number of models", count, 1, detail::max_tracked_models);
    std::vector<Model> models(count, Model{{}, dt});
    for (std::string name = text.word(); name != "state"; name = text.word()) {
        const auto* const found =
            std::ranges::find(detail::parameters, name, &detail::NamedParameter::name);
        if (found == detail::parameters.end()) {
            refuse("the tracker's text is damaged, or has a parameter from a newer version");
        }
        for (Model& model : models) {
            model.params.*found->field = text.value<double>(name.c_str());
        }
    }
    return models;
}

}  // namespace

void Tracker::write(std::ostream& output) const {
    const TrackerState& s = state();
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text.precision(std::numeric_limits<double>::max_digits10);
    text << signature << ' ' << version << "\ndt " << s.models[0].dt << "\nmodels "
         << s.models.size();
    for (const auto& [name, field] : detail::parameters) {
        text << '\n' << name;
        for (const Model& model : s.models) {
            text << ' ' << model.params.*field;
        }
    }
    text << "\nstate\nparticles " << s.settings.particles << "\nseed " << s.settings.seed
         << "\nsteps " << s.filters[0].steps() << "\nmissing " << s.missing << "\nprice "
         << s.price.value_or(0) << "\nvariance " << s.latest.variance << "\njump_probability "
         << s.latest.jump_probability;
    text.precision(std::numeric_limits<float>::max_digits10);
    const auto row = [&](const char* name, std::span<const float> values) {
        text << '\n' << name;
        for (const float value : values.first(s.settings.particles)) {
            text << ' ' << value;
        }
    };
    for (std::size_t i = 0; i < s.filters.size(); ++i) {
        row("cloud", s.filters[i].variances());
        if (s.missing > 0) {
            row("unseen", s.unseen[i]);
        }
    }
    output << text.str() << "\nend\n";
}

Tracker Tracker::read(std::istream& input) {
    Reader text(input);
    if (text.word() != signature) {
        refuse("the text is not a tracker's: it must begin with '", signature, "'");
    }
    if (const auto found = text.value<int>("version"); found != version) {
        refuse("the tracker has format ", found, ", and this version reads ", version, "; upgrade");
    }
    const std::vector<Model> models = read_models(text);
    const TrackerSettings settings{text.field<std::size_t>("particles"),
                                   text.field<std::uint64_t>("seed")};
    auto s = std::make_unique<TrackerState>(models, settings);
    const auto steps = text.field<std::uint64_t>("steps");
    s->missing = text.field<std::uint64_t>("missing");
    if (const auto price = text.field<double>("price"); price != 0) {
        detail::require_positive("the price", price);
        s->price = price;
    }
    s->latest = {text.field<double>("variance"), text.field<double>("jump_probability")};
    std::vector<float> variances(settings.particles);
    for (std::size_t i = 0; i < models.size(); ++i) {
        text.row("cloud", variances, detail::tiny / 2, detail::huge * 2);
        s->filters[i].restore(variances, steps);
        if (s->missing > 0) {
            text.row("unseen", std::span(s->unseen[i]).first(settings.particles), -1e18, 1e18);
        }
    }
    text.expect("end");
    return Tracker(std::move(s));
}

}  // namespace hestoncore
