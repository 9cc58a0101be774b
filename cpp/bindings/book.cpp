// Books and their scenarios. Neither ever changes, so Python threads cannot race on one.
#include <utility>

#include "base/parallel.hpp"
#include "base/text.hpp"
#include "bindings.hpp"
#include "book/valuation/record.hpp"
#include "models.hpp"

namespace hestoncore::bindings {
namespace {

using detail::BookState;
using detail::Dependence;
using detail::ScenarioTable;

std::span<const double> flat(const Array& table, std::size_t columns) {
    if (table.ndim() != 2 || std::cmp_not_equal(table.shape(1), columns)) {
        throw InputError("a table must have a column for each asset");
    }
    return {table.data(), static_cast<std::size_t>(table.size())};
}

Dependence new_dependence(const std::map<std::string, double>& p, const Array& correlation,
                          const Array& market,
                          const std::vector<std::tuple<double, Array, Array>>& lagged) {
    const auto table = flat(correlation, static_cast<std::size_t>(market.size()));
    Dependence found{{p.at("degrees"), p.at("share"), p.at("decay"), p.at("memory"),
                      p.at("after_fall"), p.at("after_rise")},
                     {table.begin(), table.end()},
                     copy("market", market)};
    for (const auto& [lag, weights, loads] : lagged) {
        found.add({lag, copy("weights", weights), copy("loads", loads)});
    }
    return found;
}

/// Calls `visit(state)` before each row of scores, and returns the state after the last.
Dependence through(Dependence state, const Array& scores,
                   const std::function<void(const Dependence&)>& visit) {
    const auto rows = flat(scores, state.size());
    run_on_worker(1, [&](const Execution& execution) {
        for (std::size_t k = 0; k < rows.size(); k += state.size()) {
            detail::poll(execution);
            visit(state);
            state.update(rows.subspan(k, state.size()));
        }
    });
    return state;
}

Dependence dependence_after(const Dependence& start, const Array& scores) {
    return through(start, scores, [](const Dependence& /*state*/) {});
}

/// A row for each row of scores: what it was expected to have above the diagonal.
py::array expected_correlations(const Dependence& start, const Array& scores) {
    const std::size_t n = start.size();
    std::vector<double> found;
    through(start, scores, [&](const Dependence& state) {
        const std::vector<double> table = state.correlation(1);
        for (std::size_t i = 0; i < n; ++i) {
            const auto row = std::span(table).subspan((i * n) + i + 1, n - i - 1);
            found.insert(found.end(), row.begin(), row.end());
        }
    });
    return to_table(std::move(found), n * (n - 1) / 2);
}

BookState new_book(const std::vector<std::string>& names,
                   const std::vector<const detail::TrackerState*>& trackers,
                   const Dependence& dependence,
                   const std::vector<std::tuple<std::size_t, std::size_t, double>>& twins,
                   const std::map<std::string, double>& fixed) {
    std::vector<std::shared_ptr<const detail::TrackerState>> own;
    own.reserve(trackers.size());
    for (const detail::TrackerState* tracker : trackers) {
        if (tracker == nullptr) {
            throw InputError("a book's trackers must not be None");
        }
        own.push_back(std::make_shared<detail::TrackerState>(*tracker));
    }
    BookState book(names, own, dependence);
    for (const auto& [asset, leader, ratio] : twins) {
        book.add({asset, leader, ratio});
    }
    for (const auto& [name, price] : fixed) {
        book.add_fixed(name, price);
    }
    return book;
}

/// Each table has a row per step.
detail::BookSteps to_steps(const Array& close, const Arrays& columns, const Array& closed,
                           std::size_t n) {
    detail::BookSteps steps{detail::Rows(flat(close, n)), flat(closed, n)};
    detail::require_count("a table's size", steps.closed.size(), steps.rows.size(),
                          steps.rows.size());
    for (const auto& [name, table] : columns) {
        steps.rows.add(name, flat(table, n));
    }
    return steps;
}

/// Replaces the prices that the next returns are measured from, and some timetables.
BookState book_at(BookState book, const Array& given,
                  const std::map<std::size_t, detail::Timetable>& timetables) {
    const auto prices = view("prices", given);
    detail::require_count("the number of prices", prices.size(), book.size(), book.size());
    for (std::size_t i = 0; i < book.size(); ++i) {
        if (book.trackers[i]->reader.close != prices[i]) {
            book.change_reader(i, [&](detail::StepReader& reader) { reader.close = prices[i]; });
        }
    }
    for (const auto& entry : timetables) {
        book.change_reader(entry.first, [&](detail::StepReader& reader) {
            reader.known.timetable = std::make_shared<detail::Timetable>(entry.second);
        });
    }
    return book;
}

BookState book_marked(BookState book, std::size_t asset, const Pricer& smile) {
    book.mark(asset, smile.model());
    return book;
}

std::vector<std::string> marked_names(const BookState& book) {
    std::vector<std::string> found;
    found.reserve(book.smiles.size());
    for (const auto& entry : book.smiles) {
        found.push_back(entry.first);
    }
    return found;
}

/// Replaces the smiles with those in a text, as far as it has their assets.
BookState book_with_smiles(BookState book, const py::bytes& data) {
    std::istringstream input(static_cast<std::string>(data));
    detail::TextReader text(input, "smile");
    book.smiles = detail::read_smiles(text);
    std::erase_if(book.smiles,
                  [&](const auto& x) { return std::ranges::count(book.names, x.first) == 0; });
    return book;
}

/// The one path that leads to a later state of the same book.
std::shared_ptr<ScenarioTable> book_moves_to(const BookState& book, const BookState& later,
                                             double days, bool holds_volatilities) {
    if (later.names != book.names) {
        throw InputError("both books must have the same assets");
    }
    ScenarioTable start = detail::shifted(book, {}, {.days = days});
    std::ranges::fill(start.steps, std::max(later.steps, book.steps + 1) - book.steps);
    start.holds_volatilities = holds_volatilities;
    return std::make_shared<ScenarioTable>(detail::real_moves(std::move(start), later));
}

py::bytes packed_book(const BookState& book) {
    std::ostringstream text;
    detail::is_packed(text) = 1;
    detail::write_book(book, text);
    return text.str();
}

BookState book_dated(BookState book, std::string date) {
    book.export_date = std::move(date);
    return book;
}

/// The moves come at once, but a model's variance moves as it would over their steps.
std::shared_ptr<ScenarioTable> book_replay(const BookState& book, const Array& returns,
                                           std::size_t steps, std::uint64_t seed) {
    ScenarioTable start(book, {.horizon = steps, .seed = seed});
    start.years = 0;
    return std::make_shared<ScenarioTable>(
        detail::given_moves(std::move(start), flat(returns, book.size())));
}

BookState book_with(BookState book, const std::map<std::size_t, EventList>& events) {
    for (const auto& entry : events) {
        book.change_reader(entry.first, [&](detail::StepReader& reader) {
            reader.known.schedule(to_events(entry.second));
        });
    }
    return book;
}

Record book_after(BookState book, const Array& close, const Arrays& columns, const Array& closed,
                  const std::vector<detail::Exposure>& held,
                  const decltype(detail::BookTrial::horizons)& horizons,
                  const std::vector<double>& levels, std::size_t horizon, std::size_t paths,
                  std::uint64_t seed, int threads) {
    const auto steps = to_steps(close, columns, closed, book.size());
    const detail::BookTrial trial{held, horizons, levels, {horizon, paths, seed}};
    auto r = interruptibly(threads, [&](const Execution& execution) {
        return detail::advance_book(book, steps, trial, execution);
    });
    const std::size_t assets = book.size();
    return Record()
        .add("book", py::cast(std::move(book)))
        .add("scores", to_table(std::move(r.scores), assets))
        .add("value_at_risk", to_table(std::move(r.value_at_risk), trial.levels.size()))
        .add("expected_shortfall", to_table(std::move(r.expected_shortfall), trial.levels.size()))
        .add("loss", std::move(r.loss))
        .add("tail_chance", std::move(r.tail_chance))
        .add("share_at_bound", r.share_at_bound);
}

Record book_figures(const BookState& book) {
    const auto each = [&](const auto& figure) { return to_array(gather(book.trackers, figure)); };
    return Record()
        .add("price", each([](const auto& t) { return t->reader.close.value_or(0); }))
        .add("variance", each([](const auto& t) { return t->latest.variance; }))
        .add("missing", each([](const auto& t) { return static_cast<double>(t->reader.missing); }))
        .add("unchanged",
             each([](const auto& t) { return static_cast<double>(t->reader.unchanged); }))
        .add("dt", each([](const auto& t) { return t->base_models[0].dt; }))
        .add("is_scaled", each([](const auto& t) { return t->reader.has_scale() ? 1.0 : 0.0; }))
        .add("degrees", book.dependence.dynamics.degrees);
}

detail::StepReader book_reader(const BookState& book, std::size_t asset) {
    return book.tracker(asset).reader;
}

std::map<std::size_t, detail::Timetable> book_timetables(const BookState& book) {
    std::map<std::size_t, detail::Timetable> found;
    for (std::size_t asset = 0; asset < book.size(); ++asset) {
        if (const auto& own = book.trackers[asset]->reader.known.timetable) {
            found.emplace(asset, *own);
        }
    }
    return found;
}

py::array book_correlation(const BookState& book) {
    return to_table(book.dependence.correlation(1), book.size());
}

std::vector<Move> to_moves(const std::map<std::size_t, double>& given) {
    std::vector<Move> moves;
    moves.reserve(given.size());
    for (const auto& [asset, simple_return] : given) {
        moves.push_back({asset, simple_return});
    }
    return moves;
}

std::shared_ptr<ScenarioTable> book_shift(const BookState& book,
                                          const std::map<std::size_t, double>& given, double days,
                                          double volatility) {
    return std::make_shared<ScenarioTable>(
        detail::shifted(book, to_moves(given), {days, volatility}));
}

std::shared_ptr<ScenarioTable> book_scenarios(const BookState& book,
                                              const std::map<std::size_t, double>& given,
                                              std::size_t horizon, std::optional<double> days,
                                              std::size_t paths, std::uint64_t seed, int threads) {
    const auto moves = to_moves(given);
    return interruptibly(threads, [&](const Execution& execution) {
        return std::make_shared<ScenarioTable>(
            detail::draw_scenarios(book, moves, {horizon, paths, seed, days}, execution));
    });
}

}  // namespace

void bind_book(const py::module_& m) {
    m.attr("max_assets") = detail::max_assets;
    m.attr("farthest_score") = detail::farthest_score;
    m.attr("most_missing_paired") = detail::most_missing_paired;
    py::class_<Dependence>(m, "Dependence")
        .def(py::init(&new_dependence), "dynamics"_a, "correlation"_a, "market"_a, "lagged"_a)
        .def("after", &dependence_after, "scores"_a)
        .def("expected_correlations", &expected_correlations, "scores"_a);
    py::class_<BookState>(m, "Book")
        .def(py::init(&new_book), "names"_a, "trackers"_a, "dependence"_a, "twins"_a, "fixed"_a)
        .def_readonly("fixed", &BookState::fixed)
        .def("quotes", &detail::quotes_of)
        .def("with_events", &book_with, "events"_a)
        .def("at", &book_at, "prices"_a, "timetables"_a)
        .def("marked", &book_marked, "asset"_a, "smile"_a)
        .def("marked_names", &marked_names)
        .def("smiles", &to_text<BookState, detail::write_smiles>)
        .def("with_smiles", &book_with_smiles, "text"_a)
        .def("moves_to", &book_moves_to, "later"_a, "days"_a, "holds_volatilities"_a)
        .def("packed", &packed_book)
        .def("shift", &book_shift, "moves"_a, "days"_a, "volatility"_a)
        .def("dated", &book_dated, "date"_a)
        .def("tracker", &BookState::tracker, "asset"_a, py::return_value_policy::copy)
        .def("replay", &book_replay, "returns"_a, "steps"_a, "seed"_a)
        .def("after", &book_after, "close"_a, "columns"_a, "closed"_a, "held"_a, "horizons"_a,
             "levels"_a, "horizon"_a, "paths"_a, "seed"_a, "threads"_a)
        .def("figures", &book_figures)
        .def("timetables", &book_timetables)
        .def("reader", &book_reader, "asset"_a)
        .def("correlation", &book_correlation)
        .def("scenarios", &book_scenarios, "moves"_a, "horizon"_a, "days"_a, "paths"_a, "seed"_a,
             "threads"_a)
        .def("write", &to_text<BookState, detail::write_book>)
        .def_static("read", &from_text<detail::read_book>, "text"_a);
}

}  // namespace hestoncore::bindings
