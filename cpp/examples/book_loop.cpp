// Reads a book that Python exported, takes a row of prices a day, and prints the positions' risk.
//
//     hestoncore.Book(fits).export("book.txt")
//     book_loop book.txt positions.txt closes.txt
//
// A line of positions is a name and an amount of money, and then its currency if that is not the
// dollar. For an option it is the underlying, the units, "call" or "put", the strike, and the days
// to expiry. The closes are a line of names, and then a line of prices for each day, with "nan" for
// none.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <exception>
#include <fstream>
#include <hestoncore/hestoncore.hpp>
#include <iomanip>
#include <iostream>
#include <limits>
#include <span>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace hc = hestoncore;

namespace {

std::ifstream opened(const std::string& path) {
    std::ifstream file(path);
    if (!file) {
        throw std::runtime_error("cannot open " + path);
    }
    return file;
}

std::vector<std::string> words_in(const std::string& line) {
    std::istringstream text(line);
    std::vector<std::string> words;
    for (std::string word; text >> std::quoted(word);) {
        words.push_back(word);
    }
    return words;
}

hc::Position position_in(const std::vector<std::string>& words) {
    using Kind = hc::Position::Kind;
    if (words.size() == 2 || words.size() == 3) {
        return {.asset = words[0],
                .amount = std::stod(words[1]),
                .currency = words.size() == 3 ? words[2] : ""};
    }
    if (words.size() != 5 || (words[2] != "call" && words[2] != "put")) {
        throw std::runtime_error("a position is a name and an amount, or an option's five terms");
    }
    return {.asset = words[0],
            .kind = words[2] == "call" ? Kind::call : Kind::put,
            .quantity = std::stod(words[1]),
            .strike = std::stod(words[3]),
            .life = std::stod(words[4]) / 365};
}

std::vector<hc::Position> read_positions(std::ifstream file) {
    std::vector<hc::Position> held;
    for (std::string line; std::getline(file, line);) {
        held.push_back(position_in(words_in(line)));
    }
    if (held.empty()) {
        throw std::runtime_error("there are no positions");
    }
    return held;
}

/// A price this far out is more likely a misprint or an undeclared split than a move.
void check_prices(std::span<const double> prices, const hc::Book& book) {
    for (std::size_t asset = 0; asset < prices.size(); ++asset) {
        if (std::abs(book.surprise(asset, prices[asset])) > 8) {
            std::cerr << "check the price of " << book.names()[asset] << '\n';
        }
    }
}

std::vector<double> prices_in(const std::string& line, std::span<const std::string> heading,
                              const hc::Book& book) {
    const auto words = words_in(line);
    if (words.size() != heading.size()) {
        throw std::runtime_error("a day needs a price for each name, and not: " + line);
    }
    std::vector prices(book.names().size(), std::numeric_limits<double>::quiet_NaN());
    for (std::size_t column = 0; column < words.size(); ++column) {
        prices[book.find(heading[column])] = std::stod(words[column]);
    }
    return prices;
}

}  // namespace

int main(int count, char** given) try {
    const std::span arguments(given, static_cast<std::size_t>(count));
    if (arguments.size() != 4) {
        std::cerr << "usage: book_loop BOOK POSITIONS CLOSES\n";
        return 2;
    }
    std::ifstream exported = opened(arguments[1]);
    hc::Book book = hc::Book::read(exported);
    std::cerr << "hestoncore " HESTONCORE_VERSION ", a book of " << book.export_date() << '\n';
    std::vector<hc::Position> held = read_positions(opened(arguments[2]));
    std::ifstream closes = opened(arguments[3]);
    std::string line;
    std::getline(closes, line);
    const auto heading = words_in(line);

    std::cout.precision(10);
    std::cout << "var_99,es_975,var_99_10_steps,largest_contribution,from\n";
    while (std::getline(closes, line)) {
        const std::vector<double> prices = prices_in(line, heading, book);
        check_prices(prices, book);
        book.update(prices);
        for (hc::Position& position : held) {
            position.life = std::max(position.life - (1.0 / 365), 0.0);
        }
        const hc::Valuation tomorrow = book.forecast({.seed = 1}).revalue(held, "USD");
        const hc::Valuation later = book.forecast({.horizon = 10, .seed = 1}).revalue(held, "USD");
        const auto parts = tomorrow.contributions(0.975);
        const auto largest = std::ranges::max_element(parts, {}, &hc::Risk::expected_shortfall);
        std::cout << tomorrow.risk(0.99).value_at_risk << ','
                  << tomorrow.risk(0.975).expected_shortfall << ','
                  << later.risk(0.99).value_at_risk << ',' << largest->expected_shortfall << ','
                  << held[static_cast<std::size_t>(largest - parts.begin())].asset << '\n';
    }
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
