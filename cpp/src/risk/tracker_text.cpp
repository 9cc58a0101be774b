// A tracker as text: a name and then its values, in a fixed order, whatever the caller's locale.
#include <algorithm>
#include <istream>
#include <limits>
#include <locale>
#include <ostream>
#include <sstream>
#include <string>

#include "risk/tracker_state.hpp"
#include "support/checks.hpp"
#include "support/distributions.hpp"

namespace hestoncore::detail {
namespace {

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

std::vector<FullModel> read_models(Reader& text) {
    const auto dt = text.field<double>("dt");
    const auto count = text.field<std::size_t>("models");
    require_count("the number of models", count, 1, max_tracked_models);
    std::vector<FullModel> models(count, Model{{}, dt});
    for (std::string name = text.word(); name != "state"; name = text.word()) {
        if (FullModel any = models[0]; !any.set(name, 0)) {
            refuse("the tracker's text is damaged, or has a parameter from a newer version");
        }
        for (FullModel& model : models) {
            static_cast<void>(model.set(name, text.value<double>(name.c_str())));
        }
    }
    return models;
}

}  // namespace

void write_tracker(const TrackerState& state, std::ostream& output) {
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text.precision(std::numeric_limits<double>::max_digits10);
    text << signature << ' ' << version << "\ndt " << state.models[0].dt << "\nmodels "
         << state.models.size();
    const auto names = state.models[0].parameters();
    for (std::size_t i = 0; i < names.size(); ++i) {
        text << '\n' << names[i].name;
        for (const FullModel& model : state.models) {
            text << ' ' << model.parameters()[i].value;
        }
    }
    text << "\nstate\nparticles " << state.settings.particles << "\nseed " << state.settings.seed
         << "\nsteps " << state.filters[0].steps() << "\nmissing " << state.missing << "\nprice "
         << state.price.value_or(0) << "\nvariance " << state.latest.variance
         << "\njump_probability " << state.latest.jump_probability;
    text.precision(std::numeric_limits<float>::max_digits10);
    const auto row = [&](const char* name, std::span<const float> values) {
        text << '\n' << name;
        for (const float value : values.first(state.settings.particles)) {
            text << ' ' << value;
        }
    };
    for (std::size_t i = 0; i < state.filters.size(); ++i) {
        row("cloud", state.filters[i].variances());
        if (state.missing > 0) {
            row("unseen", state.unseen[i]);
        }
    }
    output << text.str() << "\nend\n";
}

TrackerState read_tracker(std::istream& input) {
    Reader text(input);
    if (text.word() != signature) {
        refuse("the text is not a tracker's: it must begin with '", signature, "'");
    }
    if (const auto found = text.value<int>("version"); found != version) {
        refuse("the tracker has format ", found, ", and this version reads ", version, "; upgrade");
    }
    const std::vector<FullModel> models = read_models(text);
    const TrackerSettings settings{text.field<std::size_t>("particles"),
                                   text.field<std::uint64_t>("seed")};
    TrackerState state(models, settings);
    const auto steps = text.field<std::uint64_t>("steps");
    state.missing = text.field<std::uint64_t>("missing");
    if (const auto price = text.field<double>("price"); price != 0) {
        require_positive("the price", price);
        state.price = price;
    }
    state.latest = {text.field<double>("variance"), text.field<double>("jump_probability")};
    std::vector<float> variances(settings.particles);
    for (std::size_t i = 0; i < models.size(); ++i) {
        text.row("cloud", variances, tiny / 2, huge * 2);
        state.filters[i].restore(variances, steps);
        if (state.missing > 0) {
            text.row("unseen", std::span(state.unseen[i]).first(settings.particles), -1e18, 1e18);
        }
    }
    text.expect("end");
    return state;
}

}  // namespace hestoncore::detail
