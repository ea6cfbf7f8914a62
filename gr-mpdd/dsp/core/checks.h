#pragma once

#include <array>
#include <cctype>
#include <cmath>
#include <cstdint>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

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

/// "a, b or c", with `quote` round each name.
template <class Names>
std::string one_of(const Names& names, const char* quote = "")
{
    std::string list;
    for (size_t i = 0; i < names.size(); ++i)
        list += text(i == 0 ? "" : i + 1 < names.size() ? ", " : " or ", quote, names[i], quote);
    return list;
}

/// Without case, hyphens and spaces: "16-QAM" is "16qam".
inline std::string plain_name(const std::string& word)
{
    std::string letters;
    for (const unsigned char letter : word)
        if (letter != '-' && letter != '_' && letter != ' ')
            letters += static_cast<char>(std::tolower(letter));
    return letters;
}

/// The index of `value` among `names`, by their plain names.
template <class Names>
int choice(const std::string& name, const std::string& value, const Names& names)
{
    for (size_t i = 0; i < names.size(); ++i)
        if (plain_name(value) == plain_name(names[i]))
            return static_cast<int>(i);
    throw std::invalid_argument(text(name, " is '", value, "'; it must be ", one_of(names)));
}

template <class Entry>
std::vector<const char*> names_of(const std::vector<Entry>& table)
{
    std::vector<const char*> names;
    for (const Entry& entry : table)
        names.push_back(entry.name);
    return names;
}

/// The entry of `table` that `value` names, as `choice` finds it.
template <class Entry>
const Entry&
entry_named(const char* name, const std::string& value, const std::vector<Entry>& table)
{
    return table[choice(name, value, names_of(table))];
}

} // namespace gr::mpdd::dsp
