// A book as text: its names, its dependence, each tracker's own text, and from format 2 on its
// lagged combinations, twins, fixed prices and date. Format 3 adds its smiles.
#include "base/text.hpp"

#include <ostream>

#include "book/state.hpp"
#include "pricing/model.hpp"
#include "pricing/text.hpp"

namespace hestoncore::detail {
namespace {

constexpr const char* book_signature = "hestoncore-book";
constexpr int book_version = 3;

void write_links(const BookState& state, std::ostream& text) {
    text << "lagged " << state.dependence.lagged.size();
    for (const auto& [lag, weights, loads] : state.dependence.lagged) {
        text << "\nlag " << lag;
        write_row<double>(text, "weights", weights);
        write_row<double>(text, "loads", loads);
    }
    text << "\ntwins " << state.twins.size();
    for (const auto& [asset, leader, ratio] : state.twins) {
        text << "\ntwin " << asset << ' ' << leader << ' ' << ratio;
    }
    text << "\nfixed " << state.fixed.size();
    for (const auto& [name, price] : state.fixed) {
        text << '\n' << std::quoted(name) << ' ' << price;
    }
    text << "\ndate " << std::quoted(state.export_date) << '\n';
}

void read_links(TextReader& text, BookState& state) {
    constexpr double largest = 1e12;
    for (auto left = text.field<std::size_t>("lagged"); left > 0; --left) {
        Lagged found{text.field<double>("lag"), std::vector<double>(state.size()),
                     std::vector<double>(state.size())};
        text.row("weights", std::span(found.weights), -largest, largest);
        text.row("loads", std::span(found.loads), -largest, largest);
        state.dependence.add(std::move(found));
    }
    for (auto left = text.field<std::size_t>("twins"); left > 0; --left) {
        state.add({text.field<std::size_t>("twin"), text.value<std::size_t>("twin"),
                   text.value<double>("twin")});
    }
    for (auto left = text.field<std::size_t>("fixed"); left > 0; --left) {
        const std::string name = text.quoted("fixed");
        state.add_fixed(name, text.value<double>("fixed"));
    }
    text.expect("date");
    state.export_date = text.quoted("date");
}

}  // namespace

void write_smiles(const BookState& state, std::ostream& output) {
    std::ostringstream text = exact_text();
    text << "smiles " << state.smiles.size();
    for (const auto& [name, smile] : state.smiles) {
        text << '\n'
             << std::quoted(name) << "\nclose " << smile.close << "\nvariance " << smile.variance;
        write_pricing_model(smile.model, text);
    }
    output << text.str() << '\n';
}

MarkedSmiles read_smiles(TextReader& text) {
    MarkedSmiles found;
    for (auto left = text.field<std::size_t>("smiles"); left > 0; --left) {
        MarkedSmile& smile = found[text.quoted("smiles")];
        text.row("close", std::span(&smile.close, 1), 0, 1e300);
        text.row("variance", std::span(&smile.variance, 1), 1e-300, 1e300);
        smile.model = checked(read_pricing_model(text));
    }
    return found;
}

void write_book(const BookState& state, std::ostream& output) {
    std::ostringstream text = exact_text();
    is_packed(text) = is_packed(output);
    text << book_signature << ' ' << book_version << "\nassets " << state.size() << "\nnames";
    for (const std::string& name : state.names) {
        text << ' ' << std::quoted(name);
    }
    const Dependence& joined = state.dependence;
    const auto [degrees, share, decay, memory, after_fall, after_rise] = joined.dynamics;
    text << "\nsteps " << state.steps << "\ndegrees " << degrees << "\nshare " << share
         << "\ndecay " << decay << "\nmemory " << memory << "\nafter_fall " << after_fall
         << "\nafter_rise " << after_rise;
    write_row<double>(text, "long_run", joined.long_run);
    write_row<double>(text, "market", joined.market);
    write_row<double>(text, "current", joined.current);
    text << "\nmarket_variance " << joined.market_variance << '\n';
    output << text.str();
    for (const auto& tracker : state.trackers) {
        write_tracker(*tracker, output);
    }
    std::ostringstream links = exact_text();
    write_links(state, links);
    write_smiles(state, links);
    output << links.str() << "end\n";
}

BookState read_book(std::istream& input) {
    TextReader text(input, "book");
    const int version = text.version(book_signature, book_version);
    const auto count = text.field<std::size_t>("assets");
    require_count("the number of assets", count, 1, max_assets);
    text.expect("names");
    std::vector<std::string> names(count);
    for (std::string& name : names) {
        name = text.quoted("names");
    }
    const auto steps = text.field<std::uint64_t>("steps");
    const Dynamics dynamics{text.field<double>("degrees"),    text.field<double>("share"),
                            text.field<double>("decay"),      text.field<double>("memory"),
                            text.field<double>("after_fall"), text.field<double>("after_rise")};
    std::vector<double> long_run(count * count);
    std::vector<double> market(count);
    text.row("long_run", std::span(long_run), -2, 2);
    text.row("market", std::span(market), -2, 2);
    Dependence joined(dynamics, std::move(long_run), std::move(market));
    text.row("current", std::span(joined.current), -1000, 1000);
    text.row("market_variance", std::span(&joined.market_variance, 1), 0, 1e6);
    std::vector<std::shared_ptr<const TrackerState>> trackers(count);
    for (auto& tracker : trackers) {
        tracker = std::make_shared<TrackerState>(read_tracker(input));
    }
    BookState state(std::move(names), std::move(trackers), std::move(joined));
    state.steps = steps;
    if (version > 1) {
        read_links(text, state);
    }
    if (version > 2) {
        state.smiles = read_smiles(text);
    }
    text.expect("end");
    return state;
}

}  // namespace hestoncore::detail
