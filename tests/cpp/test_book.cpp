// The public book: its copula against closed forms, and its text.
#include <algorithm>
#include <array>
#include <numbers>
#include <sstream>

#include "check.hpp"

namespace {

namespace hc = hestoncore;
using test::check;
using test::check_near;
using test::check_throws;

constexpr std::size_t paths = 40'000;

/// A book whose pairs all have one correlation, which never moves.
std::string text_of(std::size_t count, double correlation) {
    std::ostringstream table;
    for (std::size_t k = 0; k < count * count; ++k) {
        table << ' ' << (k % (count + 1) == 0 ? 1 : correlation);
    }
    std::ostringstream text;
    text << "hestoncore-book 1 assets " << count << " names";
    for (std::size_t i = 0; i < count; ++i) {
        text << " \"asset " << i << '"';
    }
    text << " steps 0 degrees 5 share 0 decay 0.9 memory 0 after_fall 0 after_rise 0 long_run"
         << table.str() << " market";
    for (std::size_t i = 0; i < count; ++i) {
        text << " 0.1";
    }
    text << " current" << table.str() << " market_variance 1\n";
    for (std::size_t i = 0; i < count; ++i) {
        hc::Tracker tracker(i % 2 == 0 ? test::heston : test::bates, {.particles = 128});
        tracker.update(100);
        tracker.write(text);
    }
    return text.str() + "end";
}

hc::Book read(const std::string& text) {
    std::istringstream input(text);
    return hc::Book::read(input);
}

std::string written(const hc::Book& book) {
    std::ostringstream text;
    book.write(text);
    return text.str();
}

/// In any elliptical copula, Kendall's tau is 2 asin(rho) / pi.
void ranks_agree_as_the_correlation_says() {
    for (const std::size_t count : {3U, 60U}) {
        const auto ahead =
            read(text_of(count, 0.6)).forecast({.paths = paths, .seed = test::seed(1)});
        const auto a = ahead.returns(0);
        const auto b = ahead.returns(count - 1);
        std::vector<double> signs;
        for (std::size_t k = 0; k < paths; k += 2) {
            signs.push_back((a[k] < a[k + 1]) == (b[k] < b[k + 1]) ? 1 : -1);
        }
        test::check_mean(signs, 2 * std::asin(0.6) / std::numbers::pi, 0, "Kendall's tau");
    }
}

void a_marginal_is_its_trackers_forecast() {
    hc::Tracker tracker(test::bates, {.particles = 128});
    tracker.update(100);
    const double limit = hc::NextReturn(tracker).risk(0.99).value_at_risk;
    const auto ahead = read(text_of(2, -0.4)).forecast({.paths = paths, .seed = test::seed(2)});
    auto breaches = ahead.losses(std::array{0.0, 1.0});
    std::ranges::transform(breaches, breaches.begin(), [&](double x) { return x > limit ? 1 : 0; });
    test::check_mean(breaches, 0.01, 0, "the share of breaches");
}

void contributions_sum_to_the_whole() {
    const auto ahead = read(text_of(3, 0.5)).forecast({.horizon = 3, .paths = 5001});
    const std::array held{100.0, -30.0, 0.0};
    const hc::Risk whole = ahead.risk(held, 0.975);
    const auto parts = ahead.contributions(held, 0.975);
    check_near(parts[0].value_at_risk + parts[1].value_at_risk, whole.value_at_risk, 1e-9, "VaR");
    check_near(parts[0].expected_shortfall + parts[1].expected_shortfall, whole.expected_shortfall,
               1e-9, "the shortfall");
    check(parts[1].expected_shortfall < 0, "a hedge contributes less than nothing");
}

void options_obey_parity_and_their_formula() {
    using Kind = hc::Position::Kind;
    const auto ahead = read(text_of(2, 0.5)).forecast({.paths = 3001, .days = 3});
    const hc::Position call{.asset = "asset 0",
                            .kind = Kind::call,
                            .quantity = 1,
                            .strike = 100,
                            .life = 0.25,
                            .volatility = 0.2};
    hc::Position put = call;
    put.kind = Kind::put;
    put.quantity = -1;
    const hc::Valuation pair = ahead.revalue(std::array{call, put});
    // At the money, Black's formula is the price times 2 N(w / 2) - 1.
    check_near(pair.values()[0], 100 * std::erf(0.05 / std::numbers::sqrt2), 1e-8, "a call");
    const hc::Valuation share =
        ahead.revalue(std::array{hc::Position{.asset = "asset 0", .quantity = 1}});
    const auto losses = pair.losses();
    const auto expected = share.losses();
    for (std::size_t path = 0; path < losses.size(); ++path) {
        check_near(losses[path], expected[path], 1e-8, "a call less a put");
    }
    check_near(pair.change_to(share, 0.95).expected_shortfall, 0, 1e-8, "the change between them");
    const auto parts = pair.contributions(0.95);
    check_near(parts[0].expected_shortfall + parts[1].expected_shortfall,
               pair.risk(0.95).expected_shortfall, 1e-9, "the parts");
    put.currency = "JPY";
    check_throws<hc::InputError>([&] { return ahead.revalue(std::array{put}, "USD"); }, "USDJPY");
}

void a_marked_smile_values_and_moves_options() {
    const hc::Pricer smile({.spot = 100, .factors = {{0.09, 3, 0.05, 0.8, -0.6}}});
    hc::Book marked = read(text_of(2, 0.5));
    marked.mark(0, smile);
    const hc::Book book = read(written(marked));
    const std::array held{hc::Position{.asset = "asset 0",
                                       .kind = hc::Position::Kind::put,
                                       .quantity = 1,
                                       .strike = 90,
                                       .life = 0.5}};
    const hc::Valuation then =
        book.shift(std::array{hc::Move{0, -0.1}}, {.days = 73}).revalue(held);
    // A price that is a tenth lower is a strike that is a ninth higher.
    const auto prices = smile
                            .prices(std::vector<hc::Option>{{90, 0.5, hc::Option::Kind::put},
                                                            {100, 0.3, hc::Option::Kind::put}})
                            .values;
    check_near(then.values()[0], prices[0], 1e-5, "the smile's price");
    check_near(then.losses()[0], prices[0] - (0.9 * prices[1]), 1e-4, "the loss in a shift");
    check(then.greeks()[0].source == hc::PositionGreeks::Source::market_smile, "its source");
    check(then.greeks()[0].delta < 0 && then.greeks()[0].vega > 0, "a put's Greeks");
}

void holdings_are_read_as_they_were_written() {
    const std::string text =
        "hestoncore-positions 1\nbase \"USD\"\npositions 1\n"
        "call asset \"asset 0\" currency \"\" implied \"\" quantity -2 strike 90 life 0.5 interest "
        "0 "
        "dividend 0 amount _ price _ volatility 0.25 american 1 settled_in_cash _ "
        "cash_dividends 1 0.25 3\nend\n";
    std::istringstream input(text);
    const auto holdings = hc::Holdings::read(input);
    std::ostringstream output;
    holdings.write(output);
    check(output.str() == text, "the same text");
    const auto ahead = read(text_of(2, 0.5)).forecast({.paths = 300});
    check(ahead.revalue(holdings.positions, holdings.base).values()[0] < -20, "above exercise");
    for (std::size_t length = 0; length + 1 < text.size(); length += 7) {
        std::istringstream cut(text.substr(0, length));
        check_throws<hc::InputError>([&] { return hc::Holdings::read(cut); }, "");
    }
}

void threads_and_text_change_no_bit() {
    hc::Book book = read(text_of(3, 0.5));
    book.update(std::array{101.0, std::nan(""), 98.0}, {}, {.threads = 1});
    hc::Book copy = read(written(book));
    const std::array prices{102.0, 99.0, 1.0};
    const std::array<std::size_t, 1> closed{2};
    book.update(prices, closed, {.threads = 1});
    copy.update(prices, closed, {.threads = 3});
    check(written(book) == written(copy), "a book that was read continues alike");
    check(book.price(book.find("asset 2")) == 98, "a closed market keeps its price");
    const std::array moves{hc::Move{0, -0.1}};
    const auto one = book.stress(moves, {.horizon = 2, .paths = 9000}, {.threads = 1});
    const auto three = copy.stress(moves, {.horizon = 2, .paths = 9000}, {.threads = 3});
    check(std::ranges::equal(one.returns(1), three.returns(1)), "threads change nothing");
    check(one.returns(0).back() == -0.1F, "a stressed asset makes its move");
}

void a_table_that_is_not_positive_definite_still_gives_scenarios() {
    const auto ahead = read(text_of(3, -0.501)).forecast({.paths = 1000});
    check(std::ranges::all_of(ahead.returns(2), [](float x) { return std::abs(x) < 1; }), "finite");
    check(std::ranges::max(ahead.returns(2)) > 0.01, "a spread");
}

void a_declared_split_is_no_move() {
    hc::Book book = read(text_of(2, 0.5));
    check(book.export_date().empty(), "format 1 has no date");
    const double usual = book.surprise(0, 101);
    check(book.surprise(0, 25.25) < -8, "an undeclared split is a surprise");
    book.split(0, 4);
    check_near(book.surprise(0, 25.25), usual, 1e-9, "the same move after the split");
    check_throws<hc::InputError>([&] { book.split(0, 0); }, "split");
}

void bad_input_changes_nothing() {
    const std::string text = text_of(2, 0.5);
    hc::Book book = read(text);
    const std::string before = written(book);
    check_throws<hc::InputError>([&] { book.update(std::array{101.0, -1.0}); }, "asset 1");
    check_throws<hc::InputError>([&] { book.update(std::array{101.0}); }, "2");
    check(written(book) == before, "a refused row leaves the book as it was");
    check_throws<hc::InputError>([&] { return book.find("gold"); }, "no asset 'gold'");
    check_throws<hc::InputError>([&] { return book.price(2); }, "asset");
    check_throws<hc::InputError>([&] { return book.stress(std::array{hc::Move{0, -1}}); }, "-1");
    const auto ahead = book.forecast({.paths = 100});
    check_throws<hc::InputError>([&] { return ahead.risk(std::array{1.0}, 0.5); }, "2");
    check_throws<hc::InputError>([&] { return ahead.risk(std::array{1.0, 1.0}, 0.99); }, "paths");
    for (std::size_t length = 0; length < text.size(); length += 41) {
        check_throws<hc::InputError>([&] { return read(text.substr(0, length)); }, "");
    }
}

}  // namespace

int main(int count, char** arguments) {
    return test::run(
        {arguments, static_cast<std::size_t>(count)},
        {ranks_agree_as_the_correlation_says, a_marginal_is_its_trackers_forecast,
         contributions_sum_to_the_whole, options_obey_parity_and_their_formula,
         a_marked_smile_values_and_moves_options, holdings_are_read_as_they_were_written,
         threads_and_text_change_no_bit, a_declared_split_is_no_move,
         a_table_that_is_not_positive_definite_still_gives_scenarios, bad_input_changes_nothing});
}
