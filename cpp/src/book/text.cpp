// A book as text: its names, its dependence, and then each tracker's own text.
#include "support/text.hpp"

#include <ostream>

#include "book/state.hpp"

namespace hestoncore::detail {
namespace {

constexpr const char* book_signature = "hestoncore-book";
constexpr int book_version = 1;

}  // namespace

void write_book(const BookState& state, std::ostream& output) {
    std::ostringstream text = exact_text();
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
    output << "end\n";
}

BookState read_book(std::istream& input) {
    TextReader text(input, "book");
    static_cast<void>(text.version(book_signature, book_version));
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
    text.expect("end");
    BookState state(std::move(names), std::move(trackers), std::move(joined));
    state.steps = steps;
    return state;
}

}  // namespace hestoncore::detail
