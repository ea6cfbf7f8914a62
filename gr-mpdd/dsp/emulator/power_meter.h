#pragma once

#include "../core/types.h"
#include <cmath>
#include <cstdint>

namespace gr::mpdd::dsp {

/// The mean power of the samples that are not silent. The reading is renewed each time that their
/// number doubles, and then held, so it does not depend on how the stream is cut.
class PowerMeter
{
public:
    static constexpr uint64_t first_reading = 64, last_reading = 1 << 18;

    /// 0 before the first reading.
    double power() const { return d_power; }
    /// How many samples the reading is of.
    uint64_t samples() const { return d_due / 2; }

    /// How many of these samples it takes to reach the next reading, or `count`.
    size_t until_reading(const Sample* const* in, int streams, size_t first, size_t count) const
    {
        if (d_due > last_reading)
            return count;
        size_t taken = 0;
        for (uint64_t seen = d_count; taken < count && seen < d_due; ++taken)
            for (int stream = 0; stream < streams; ++stream)
                seen += counts(in[stream][first + taken]);
        return taken;
    }

    /// Takes at most `until_reading` samples. Returns whether there is a new reading.
    bool add(const Sample* const* in, int streams, size_t first, size_t count)
    {
        if (d_due > last_reading)
            return false;
        for (size_t n = first; n < first + count; ++n)
            for (int stream = 0; stream < streams; ++stream)
                if (counts(in[stream][n]))
                    d_energy += std::norm(Complex(in[stream][n])), ++d_count;
        if (d_count < d_due)
            return false;
        d_power = d_energy / d_count;
        d_due *= 2;
        return true;
    }

private:
    static bool counts(Sample x)
    {
        return x != Sample() && std::isfinite(x.real()) && std::isfinite(x.imag());
    }

    double d_energy = 0, d_power = 0;
    uint64_t d_count = 0, d_due = first_reading;
};

} // namespace gr::mpdd::dsp
