// Turning one currency into another, through the exchange rates among a book's assets.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hestoncore::detail {

/// A unit of the currency is worth `factor` times each rate's price, or its inverse.
struct Conversion {
    struct Rate {
        std::size_t asset;
        bool is_inverse;
    };

    double factor = 1;
    std::vector<Rate> rates;
};

/// The code of a currency's whole unit, in capitals: GBP for GBX or GBp.
std::string whole_unit(std::string_view currency);

/// The currency that a rate prices and the one that it is priced in, if its name has that form.
std::pair<std::string, std::string> currencies_of(std::string_view name);

/// Takes the fewest rates. Throws InputError, naming a rate that would do, if there is no way.
Conversion find_conversion(std::span<const std::string> names, std::string_view currency,
                           std::string_view base);

}  // namespace hestoncore::detail
