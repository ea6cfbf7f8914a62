#pragma once

#include "frame.h"

namespace gr::mpdd::dsp {

/// Modulator and demodulator: a frame's unitary transform, and its cyclic prefix (CP). Not for two
/// threads at once.
///
/// Every waveform is one form: s[n] is a chirp times u[n mod N], for the prefix too, where u is the
/// inverse DFT, over the Doppler axis, of another chirp times the symbols x[m].
class Modem
{
public:
    explicit Modem(const Frame& frame);
    Modem(Modem&&) noexcept;
    Modem& operator=(Modem&&) noexcept;
    ~Modem();

    /// N symbols to prefix + N samples.
    void modulate(const Sample* symbols, Sample* samples);
    /// Prefix + N samples to N symbols, from the window that starts `advance` samples early.
    void demodulate(const Sample* samples, Sample* symbols);

    /// x to u, and back: the transform without the samples' chirp and the prefix.
    void spread(const Sample* symbols, float* real, float* imaginary);
    void despread(const float* real, const float* imaginary, Sample* symbols);

private:
    struct Impl;
    std::unique_ptr<Impl> d_impl;
};

} // namespace gr::mpdd::dsp
