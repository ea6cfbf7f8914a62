#pragma once

#include <array>

namespace gr::mpdd::dsp {

/// BPSK, and then square QAM with as many bits on each axis as its index here.
constexpr std::array modulation_names{ "bpsk", "qpsk", "16qam", "64qam", "256qam" };

} // namespace gr::mpdd::dsp
