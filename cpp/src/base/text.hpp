// Exported text: a name and then its values, in a fixed order, whatever the caller's locale.
#pragma once

#include <bit>
#include <cmath>
#include <iomanip>
#include <istream>
#include <limits>
#include <locale>
#include <span>
#include <sstream>
#include <string>

#include "base/checks.hpp"

namespace hestoncore::detail {

inline std::ostringstream exact_text() {
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text.precision(std::numeric_limits<double>::max_digits10);
    return text;
}

/// Whether a stream takes long rows as their bytes, after a mark. That is many times as fast, and
/// serves inside an archive.
inline long& is_packed(std::ios_base& stream) {
    static const int place = std::ios_base::xalloc();
    return stream.iword(place);
}
inline constexpr char packed_mark = '#';
static_assert(std::endian::native == std::endian::little);

template <class Value>
void write_row(std::ostream& text, const char* name, std::span<const Value> values) {
    text.precision(std::numeric_limits<Value>::max_digits10);
    text << '\n' << name;
    if (is_packed(text) != 0 && values.size() >= 16) {
        text << ' ' << packed_mark;
        // NOLINTNEXTLINE(*-reinterpret-cast)
        text.write(reinterpret_cast<const char*>(values.data()),
                   static_cast<std::streamsize>(values.size_bytes()));
        return;
    }
    for (const Value value : values) {
        text << ' ' << value;
    }
}

/// Stands for NaN.
inline constexpr char absent_mark = '_';

inline void write_or_absent(std::ostream& text, double value) {
    if (std::isnan(value)) {
        text << ' ' << absent_mark;
    } else {
        text << ' ' << value;
    }
}

class TextReader {
   public:
    /// `noun` says what the text should hold, for messages.
    TextReader(std::istream& input, const char* noun) : input_(input.rdbuf()), noun_(noun) {
        input_.std::ios_base::imbue(std::locale::classic());
    }

    /// Reads the first line.
    int version(const char* signature, int newest) {
        if (word() != signature) {
            refuse("the text is not a ", noun_, "'s: it must begin with '", signature, "'");
        }
        const auto found = value<int>("version");
        if (found < 1 || found > newest) {
            refuse("the ", noun_, " has format ", found, ", and this version reads up to ", newest,
                   "; upgrade");
        }
        return found;
    }

    std::string word() {
        std::string found;
        input_.width(40);
        input_ >> found;
        return found;
    }

    std::string quoted(const char* name) {
        std::string found;
        require(static_cast<bool>(input_ >> std::quoted(found)), name);
        return found;
    }

    double value_or_nan(const char* name) {
        if ((input_ >> std::ws).peek() != absent_mark) {
            return value<double>(name);
        }
        input_.ignore();
        return std::nan("");
    }

    void expect(const char* name) {
        if (word() != name) {
            refuse("the ", noun_, "'s text is damaged or cut short: '", name, "' is missing");
        }
    }

    template <class Value>
    Value value(const char* name) {
        Value found{};
        require(static_cast<bool>(input_ >> found), name);
        return found;
    }

    template <class Value>
    Value field(const char* name) {
        expect(name);
        return value<Value>(name);
    }

    template <class Value>
    void row(const char* name, std::span<Value> values, double low, double high) {
        expect(name);
        const bool is_in_bytes = !values.empty() && (input_ >> std::ws).peek() == packed_mark;
        if (is_in_bytes) {
            // NOLINTNEXTLINE(*-reinterpret-cast)
            input_.ignore().read(reinterpret_cast<char*>(values.data()),
                                 static_cast<std::streamsize>(values.size_bytes()));
            require(input_.good(), name);
        }
        for (Value& x : values) {
            x = is_in_bytes ? x : value<Value>(name);
            if (!(x >= low && x <= high)) {
                refuse("the ", noun_, "'s text is damaged: '", name, "' holds ", x);
            }
        }
    }

   private:
    void require(bool was_read, const char* name) const {
        if (!was_read) {
            refuse("the ", noun_, "'s text is damaged or cut short, at '", name, "'");
        }
    }

    std::istream input_;
    const char* noun_;
};

}  // namespace hestoncore::detail
