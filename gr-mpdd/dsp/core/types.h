#pragma once

#include "../path.h"
#include <volk/volk_alloc.hh>

namespace gr::mpdd::dsp {

template <class T>
using Aligned = volk::vector<T>;

constexpr double pi = 3.14159265358979323846;

/// `value` modulo `period`, in 0..period-1 for negative values too.
constexpr int wrap(int value, int period) { return (value % period + period) % period; }

} // namespace gr::mpdd::dsp
