#pragma once

#include <cstdint>
#include <numeric>
#include <vector>

/// Golden-ratio relative prime interleaver: item i goes to place i * step, modulo the length. A
/// step near 0.618 of the length puts neighbours far apart, over frames and within them.
namespace gr::mpdd::dsp {

/// Calls `visit(i, place)` for each item.
template <class Visit>
void for_each_interleaved(int count, Visit visit)
{
    int step = static_cast<int>(count * int64_t{ 618 } / 1000);
    while (std::gcd(step, count) != 1)
        ++step;
    for (int i = 0, place = 0; i < count; ++i, place += place + step < count ? step : step - count)
        visit(i, place);
}

template <class T>
std::vector<T> interleaved(const std::vector<T>& items)
{
    std::vector<T> result(items.size());
    for_each_interleaved(items.size(), [&](int i, int place) { result[place] = items[i]; });
    return result;
}

template <class T>
std::vector<T> deinterleaved(const std::vector<T>& items)
{
    std::vector<T> result(items.size());
    for_each_interleaved(items.size(), [&](int i, int place) { result[i] = items[place]; });
    return result;
}

} // namespace gr::mpdd::dsp
