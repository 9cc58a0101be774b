// A tracker as text.
#include "base/text.hpp"

#include <algorithm>
#include <ostream>
#include <string>

#include "base/distributions.hpp"
#include "risk/tracker/state.hpp"

namespace hestoncore::detail {
namespace {

constexpr const char* signature = "hestoncore-tracker";
/// Version 1 is in discrete time, and version 2 in continuous time. Version 3 says which, and has
/// all of the reader's memory.
constexpr int tracker_version = 3;
constexpr std::size_t most_nodes_read = 100'000;

std::vector<FullModel> read_models(TextReader& text) {
    const auto dt = text.field<double>("dt");
    const auto count = text.field<std::size_t>("models");
    require_count("the number of models", count, 1, max_tracked_models);
    std::vector<FullModel> models(count, Model{{}, dt});
    for (std::string name = text.word(); name != "state"; name = text.word()) {
        if (FullModel any = models[0]; !any.set(name, 0)) {
            refuse("the tracker's text is damaged, or has a parameter from a newer version");
        }
        for (FullModel& model : models) {
            static_cast<void>(model.set(name, text.value_or_nan(name.c_str())));
        }
    }
    return models;
}

void write_progress(const TrackerState& state, std::ostream& text) {
    text << "\nmissing " << state.reader.missing << "\nprice " << state.reader.close.value_or(0)
         << "\nvariance " << state.latest.variance << "\njump_probability "
         << state.latest.jump_probability;
}

void read_progress(TextReader& text, TrackerState& state) {
    state.reader.missing = text.field<std::uint64_t>("missing");
    if (const auto price = text.field<double>("price"); price != 0) {
        require_positive("the price", price);
        state.reader.close = price;
    }
    state.latest = {text.field<double>("variance"), text.field<double>("jump_probability")};
}

void write_memory(const StepReader& reader, std::ostream& text) {
    text << "\nskips_unchanged " << reader.skips_unchanged << "\nunchanged " << reader.unchanged;
    for (std::size_t part = 0; part < parts().size(); ++part) {
        if (includes(reader.parts, part) && parts()[part].role == Role::measurement) {
            text << "\nmemory " << parts()[part].name << ' ' << reader.memory[part] << ' '
                 << reader.digests[part];
        }
    }
    if (reader.has_scale()) {
        write_known(reader.known, text);
    }
}

void read_memory(TextReader& text, StepReader& reader) {
    reader.skips_unchanged = text.field<bool>("skips_unchanged");
    reader.unchanged = text.field<std::uint64_t>("unchanged");
    for (std::size_t i = 0; i < parts().size(); ++i) {
        // Another build may list the parts in another order.
        if (includes(reader.parts, i) && parts()[i].role == Role::measurement) {
            text.expect("memory");
            const std::size_t part = find_part(text.word());
            reader.memory[part] = text.value<PartMemory>("memory");
            reader.digests[part] = text.value<std::uint64_t>("memory");
        }
    }
    if (reader.has_scale()) {
        reader.known = read_known(text);
    }
}

bool read_is_continuous(TextReader& text, int version) {
    return version < tracker_version ? version == 2 : text.field<bool>("continuous");
}

void write_filters(const TrackerState& state, const ParticleFilters& own, std::ostream& text) {
    const std::size_t particles = own.settings.particles;
    text << "\nparticles " << particles << "\nseed " << own.settings.seed << "\nsteps "
         << own.filters[0].steps();
    write_progress(state, text);
    for (std::size_t i = 0; i < own.size(); ++i) {
        write_row(text, "cloud", own.filters[i].variances().first(particles));
        if (state.reader.missing > 0) {
            write_row(text, "unseen", std::span(own.unseen[i]).first(particles));
        }
    }
}

TrackerState read_particles(TextReader& text, std::span<const FullModel> models) {
    const TrackerSettings settings{text.field<std::size_t>("particles"),
                                   text.field<std::uint64_t>("seed")};
    TrackerState state(models, settings, true);
    auto& own = std::get<ParticleFilters>(state.filters);
    const auto steps = text.field<std::uint64_t>("steps");
    read_progress(text, state);
    std::vector<float> variances(settings.particles);
    for (std::size_t i = 0; i < models.size(); ++i) {
        text.row("cloud", std::span(variances), tiny / 2, huge * 2);
        own.filters[i].restore(variances, steps);
        if (state.reader.missing > 0) {
            text.row("unseen", std::span(own.unseen[i]).first(settings.particles), -1e18, 1e18);
        }
    }
    return state;
}

void write_filters(const TrackerState& state, const NodeFilters& own, std::ostream& text) {
    text << "\nbeta";
    for (std::size_t i = 0; i < own.size(); ++i) {
        text << ' ' << own.chain(i).factors().model().beta;
    }
    text << "\nv0 " << state.base_models[0].v0.value_or(0);
    write_progress(state, text);
    if (state.reader.has_scale()) {
        write_row<double>(text, "unseen_scales", own.unseen_scales);
    }
    for (std::size_t i = 0; i < own.size(); ++i) {
        text << "\nnodes " << own.chain(i).nodes().size();
        write_row(text, "places", own.chain(i).nodes().values());
        write_row(text, "masses", own.masses(i).values());
        if (state.reader.missing > 0) {
            write_row(text, "earlier", own.at_last_price(i).values());
        }
    }
}

/// The text's nodes need not be this version's, so each mass goes to the nodes around its place.
void read_masses(TextReader& text, const char* name, std::span<const double> places,
                 const Nodes& nodes, NodeMasses& masses) {
    std::vector<float> given(places.size());
    text.row(name, std::span(given), 0, 1.001);
    const double total = std::accumulate(given.begin(), given.end(), 0.0);
    if (std::abs(total - 1) > 1e-3) {
        refuse("the tracker's text is damaged: '", name, "' sum to ", total);
    }
    const std::span<float> next = masses.clear_next();
    for (std::size_t j = 0; j < places.size(); ++j) {
        nodes.deposit(places[j], given[j], next);
    }
    masses.take_next(1);
}

TrackerState read_nodes(TextReader& text, std::span<const FullModel> given) {
    std::vector<Diffusion> models;
    text.expect("beta");
    for (const FullModel& model : given) {
        models.push_back(in_continuous_time(model, text.value<double>("beta")));
    }
    const auto start = text.field<double>("v0");
    TrackerState state(models, start == 0 ? std::nullopt : std::optional(start));
    auto& own = std::get<NodeFilters>(state.filters);
    read_progress(text, state);
    if (state.reader.has_scale()) {
        text.row("unseen_scales", std::span(own.unseen_scales), 0, HUGE_VAL);
    }
    for (std::size_t i = 0; i < models.size(); ++i) {
        const auto count = text.field<std::size_t>("nodes");
        require_count("the number of nodes", count, 1, most_nodes_read);
        std::vector<double> places(count);
        text.row("places", std::span(places), 0, HUGE_VAL);
        read_masses(text, "masses", places, own.chain(i).nodes(), own.masses(i));
        if (state.reader.missing > 0) {
            read_masses(text, "earlier", places, own.chain(i).nodes(), own.at_last_price(i));
        }
    }
    return state;
}

}  // namespace

void write_tracker(const TrackerState& state, std::ostream& output) {
    std::ostringstream text = exact_text();
    is_packed(text) = is_packed(output);
    text << signature << ' ' << tracker_version << "\ndt " << state.base_models[0].dt << "\nmodels "
         << state.base_models.size();
    std::vector<std::vector<FullModel::Named>> each(state.base_models.size());
    for (std::size_t model = 0; model < each.size(); ++model) {
        each[model] = state.parameters(model);
    }
    for (std::size_t i = 0; i < each[0].size(); ++i) {
        text << '\n' << each[0][i].name;
        for (const auto& own : each) {
            write_or_absent(text, own[i].value);
        }
    }
    text << "\nstate\ncontinuous " << state.is_continuous();
    std::visit([&](const auto& own) { write_filters(state, own, text); }, state.filters);
    write_memory(state.reader, text);
    output << text.str() << "\nend\n";
}

TrackerState read_tracker(std::istream& input) {
    TextReader text(input, "tracker");
    const int version = text.version(signature, tracker_version);
    const std::vector<FullModel> models = read_models(text);
    TrackerState state =
        read_is_continuous(text, version) ? read_nodes(text, models) : read_particles(text, models);
    if (version == tracker_version) {
        read_memory(text, state.reader);
    } else {
        // Only a pool has models with different parts.
        state.reader.skips_unchanged = std::ranges::any_of(
            models, [&](const FullModel& model) { return model.part_set != state.reader.parts; });
    }
    text.expect("end");
    return state;
}

}  // namespace hestoncore::detail
