#pragma once

#include "../core/taps.h"
#include "../core/types.h"
#include "pulse_values.h"
#include <vector>

namespace gr::mpdd::dsp {

/// Pulse shape: the impulse response, from sent to received samples, of a path with no delay.
class Pulse
{
public:
    /// The interpolator of `taps_of`.
    static Pulse emulator() { return Pulse(Kind::emulator); }
    /// A sinc.
    static Pulse ideal() { return Pulse(Kind::ideal); }
    /// That of a transmitter and a receiver with root-raised-cosine filters.
    static Pulse raised_cosine(double roll_off);
    /// From values that are `oversampling` to a sample.
    Pulse(PulseValues given, int64_t oversampling);

    bool is_emulator() const { return d_kind == Kind::emulator; }
    bool is_endless() const { return d_kind == Kind::ideal; }
    /// How many samples it reaches to each side; 0 if it is endless.
    int reach() const;
    /// Those of `PulseValues`.
    const std::vector<Pulse>& leakage() const { return d_leakage; }

    /// Whether it is real and has few taps, as `taps` needs.
    bool is_short() const { return is_emulator() || d_kind == Kind::raised_cosine; }
    Taps taps(double delay) const;

    /// Adds `weight` times the pulse at lag - delay to out[lag - first_lag], over all of `out`.
    void add(double delay, double weight, int first_lag, std::vector<Complex>& out) const;

private:
    enum class Kind
    {
        emulator,
        ideal,
        raised_cosine,
        given
    };
    explicit Pulse(Kind kind) : d_kind(kind) {}
    Complex interpolate(double time) const;

    Kind d_kind;
    std::vector<Complex> d_values;
    int d_oversampling = 1;
    double d_roll_off = 0;
    std::vector<Pulse> d_leakage;
};

} // namespace gr::mpdd::dsp
