#pragma once

#include "../simd/planes.h"

namespace gr::mpdd::dsp {

inline float mean_power(const simd::Planes& planes)
{
    float energy = 0;
    for (int r = 0; r < planes.rows(); ++r)
        energy += simd::energy(planes[r], planes.length());
    return energy / (planes.rows() * planes.size());
}

/// A frame's receive window in the time domain, a row for each antenna, split into its parts.
struct HeardFrame
{
    HeardFrame(int rx, int size, int64_t first)
        : window(first),
          samples(rx, size),
          correction(1, size),
          interference(rx, size),
          clean(rx, size),
          signal(rx, size),
          residual(rx, size)
    {
    }

    /// Brings `clean` and `residual` up to date with `correction` and `interference`.
    void refresh()
    {
        const int length = samples.length();
        for (int r = 0; r < samples.rows(); ++r) {
            simd::add_scaled(residual[r], -1, clean[r], length);
            simd::product(clean[r], correction[0], samples[r], false, length);
            simd::add_scaled(clean[r], -1, interference[r], length);
            simd::add_scaled(residual[r], 1, clean[r], length);
        }
    }

    /// Makes `residual` the clean samples plus that share of itself. A fit takes up a part of each
    /// frame's residual, noise and wrong symbols alike, and would confirm them. Adding that part
    /// back (Onsager's reaction term) leaves the frame as a fit to the other samples would see it.
    void with_reaction(float share)
    {
        for (int r = 0; r < clean.rows(); ++r) {
            simd::add_scaled(residual[r], share - 1, residual[r], clean.length());
            simd::add_scaled(residual[r], 1, clean[r], clean.length());
        }
    }

    int64_t window; ///< the count of its first sample
    simd::Planes samples;
    simd::Planes correction;   ///< one row, which undoes the radio's changes of phase and gain
    simd::Planes interference; ///< after that correction
    simd::Planes clean;        ///< samples x correction - interference
    simd::Planes sent;         ///< each stream's mean samples, from the prefix's first
    simd::Planes signal;       ///< the symbols' means through the estimated channel
    simd::Planes residual;     ///< what that leaves of `clean`
    float variance = 1;        ///< the residual's
    float weighed = 1;         ///< the same with a floor, for weights
    /// Its symbols are decided, and the channel's fit has stopped improving on it.
    bool trusted = false;
    /// A gain step has just been found in it or before it, so what was made of its symbols is void.
    bool stepped = false;
};

} // namespace gr::mpdd::dsp
