#include "../modem.h"

#include "../simd/vectors.h"
#include "waveforms.h"
#include <cmath>

namespace gr::mpdd::dsp {

Modem::Modem(const Frame& frame) : d_frame(frame), d_fft(frame.doppler_bins(), frame.delay_bins())
{
    const Transform& transform = frame.transform();
    for (int m = 0; m < frame.symbols(); ++m)
        d_symbol_chirp.emplace_back(phasor(transform.symbol_chirp.at(m)) /
                                    std::sqrt(transform.dft_length));
    for (int n = -frame.prefix(); n < frame.symbols(); ++n)
        d_sample_chirp.emplace_back(phasor(transform.sample_chirp.at(n)));
}

void Modem::inverse_transform(const Sample* symbols)
{
    simd::multiply(d_fft.in(), d_symbol_chirp.data(), symbols, d_frame.symbols());
    d_fft.inverse();
}

void Modem::forward_transform(Sample* symbols)
{
    d_fft.forward();
    simd::multiply_conjugate(symbols, d_symbol_chirp.data(), d_fft.out(), d_frame.symbols());
}

void Modem::modulate(const Sample* symbols, Sample* samples)
{
    const int size = d_frame.symbols(), prefix = d_frame.prefix();
    inverse_transform(symbols);
    simd::multiply(samples, d_sample_chirp.data(), d_fft.out() + size - prefix, prefix);
    simd::multiply(samples + prefix, d_sample_chirp.data() + prefix, d_fft.out(), size);
}

void Modem::demodulate(const Sample* samples, Sample* symbols)
{
    const int prefix = d_frame.prefix();
    simd::multiply_conjugate(d_fft.in(), d_sample_chirp.data() + prefix,
                             samples + prefix - d_frame.advance(), d_frame.symbols());
    forward_transform(symbols);
}

void Modem::spread(const Sample* symbols, float* real, float* imaginary)
{
    inverse_transform(symbols);
    simd::split(real, imaginary, d_fft.out(), d_frame.symbols());
}

void Modem::despread(const float* real, const float* imaginary, Sample* symbols)
{
    simd::join(d_fft.in(), real, imaginary, d_frame.symbols());
    forward_transform(symbols);
}

} // namespace gr::mpdd::dsp
