#pragma once

#include "modem.h"
#include "tap_model.h"

namespace gr::mpdd::dsp {

/// One frame's channel in the time domain, where it is a narrow band for every waveform:
///
///     r[i] = sum over taps of gains[i] u[(i - delay) mod N],
///
/// between the dechirped signals of `Modem::spread`. AFDM's chirp shows here as an extra Doppler of
/// -2 c1 delay on each tap. Gains are 0 where a tap carries a neighbouring frame, so this is exact.
class Band
{
public:
    explicit Band(const Frame& frame);

    /// `start_sample` is the frame's first sample after the prefix. `model` must outlive the use.
    void load(const TapModel& model, uint64_t start_sample);

    const TapModel& model() const { return *d_model; }
    /// The N gains of a tap, for the antenna pair rx index x tx + tx index.
    const Sample* gains(int pair, int tap) const { return &d_gains[index(pair, tap)]; }

    /// Takes the model's removed Doppler out of each stream's N received symbols.
    void turn_back(Sample* y);

    /// y = H x for the effective channel H, with streams stacked, in N log N time.
    void apply(const Sample* x, Sample* y);
    /// x = H^H y.
    void apply_adjoint(const Sample* y, Sample* x);

private:
    size_t index(int pair, int tap) const
    {
        return (pair * d_model->taps.size() + tap) * d_frame.symbols();
    }
    void multiply(bool adjoint, const Sample* in, Sample* out);

    Frame d_frame;
    Modem d_modem;
    const TapModel* d_model = nullptr;
    uint64_t d_elapsed = 0; ///< from the model's reference to the window's start
    Aligned<Sample> d_gains, d_tone, d_spread, d_sum;
};

} // namespace gr::mpdd::dsp
