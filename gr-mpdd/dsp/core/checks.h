#pragma once

#include <array>
#include <cctype>
#include <cmath>
#include <cstdint>
#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::mpdd::dsp {

template <class... Parts>
std::string text(const Parts&... parts)
{
    std::ostringstream out;
    out.precision(10);
    (out << ... << parts);
    return out.str();
}

/// Throws "NAME is VALUE; it must be ALLOWED..." unless `ok`.
template <class Value, class... Parts>
void require(bool ok, const std::string& name, const Value& value, const Parts&... allowed)
{
    if (!ok)
        throw std::invalid_argument(text(name, " is ", value, "; it must be ", allowed...));
}

inline int in_range(const std::string& name, int64_t value, int low, int high)
{
    require(value >= low && value <= high, name, value, "from ", low, " to ", high);
    return static_cast<int>(value);
}

inline void check_rate(const char* name, double hertz)
{
    require(hertz > 0 && std::isfinite(hertz), name, hertz, "a positive number of hertz");
}

inline void check_damping(double damping)
{
    require(damping > 0 && damping <= 1, "damping", damping, "above 0 and at most 1");
}

/// The index of `value` among `names`. Case, hyphens and spaces do not count: "16-QAM" is "16qam".
template <size_t Count>
int choice(const std::string& name,
           const std::string& value,
           const std::array<const char*, Count>& names)
{
    const auto plain = [](const std::string& word) {
        std::string letters;
        for (const unsigned char letter : word)
            if (letter != '-' && letter != '_' && letter != ' ')
                letters += static_cast<char>(std::tolower(letter));
        return letters;
    };
    std::string allowed;
    for (size_t i = 0; i < Count; ++i) {
        if (plain(value) == plain(names[i]))
            return static_cast<int>(i);
        allowed += text(i == 0 ? "" : i + 1 < Count ? ", " : " or ", names[i]);
    }
    throw std::invalid_argument(text(name, " is '", value, "'; it must be ", allowed));
}

} // namespace gr::mpdd::dsp
