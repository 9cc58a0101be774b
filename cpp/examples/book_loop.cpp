// Reads a book that Python exported, takes a row of prices a day, and prints the positions' risk.
//
//     hestoncore.Book(fits).export("book.txt")
//     book_loop book.txt positions.txt closes.txt
//
// A line of positions is a name and an amount of money. The closes are a line of names, and then a
// line of prices for each day, with "nan" for none.
#include <algorithm>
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

std::vector<double> read_positions(std::ifstream file, const hc::Book& book) {
    std::vector<double> held(book.names().size());
    for (std::string line; std::getline(file, line);) {
        const auto words = words_in(line);
        if (words.size() != 2) {
            throw std::runtime_error("a position is a name and an amount, and not: " + line);
        }
        held[book.find(words[0])] += std::stod(words[1]);
    }
    return held;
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
    const std::vector<double> held = read_positions(opened(arguments[2]), book);
    std::ifstream closes = opened(arguments[3]);
    std::string line;
    std::getline(closes, line);
    const auto heading = words_in(line);

    std::cout.precision(10);
    std::cout << "var_99,es_975,var_99_10_steps,largest_contribution,from\n";
    while (std::getline(closes, line)) {
        book.update(prices_in(line, heading, book));
        const hc::Scenarios tomorrow = book.forecast({.seed = 1});
        const hc::Scenarios later = book.forecast({.horizon = 10, .seed = 1});
        const auto parts = tomorrow.contributions(held, 0.975);
        const auto largest = std::ranges::max_element(parts, {}, &hc::Risk::expected_shortfall);
        std::cout << tomorrow.risk(held, 0.99).value_at_risk << ','
                  << tomorrow.risk(held, 0.975).expected_shortfall << ','
                  << later.risk(held, 0.99).value_at_risk << ',' << largest->expected_shortfall
                  << ',' << book.names()[static_cast<std::size_t>(largest - parts.begin())] << '\n';
    }
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
