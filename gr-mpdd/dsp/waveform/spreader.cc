#include "spreader.h"

#include <cmath>

namespace gr::mpdd::dsp {

simd::Planes chirp_row(const Chirp& chirp, int first, int count, double scale)
{
    simd::Planes row(1, count);
    for (int i = 0; i < count; ++i) {
        const Sample value(phasor(chirp.at(first + i)) * scale);
        row[0].re[i] = value.real(), row[0].im[i] = value.imag();
    }
    return row;
}

Spreader::Spreader(const Frame& frame)
    : d_chirp(chirp_row(
          frame.transform().symbol_chirp, 0, frame.symbols(), 1 / std::sqrt(frame.doppler_bins()))),
      d_between(1, frame.symbols())
{
    if (frame.doppler_bins() > 1)
        d_fft.emplace(frame.doppler_bins(), frame.delay_bins());
}

void Spreader::spread(simd::Parts samples, simd::Parts symbols)
{
    simd::product(d_fft ? d_between[0] : samples, d_chirp[0], symbols, false, d_chirp.length());
    if (d_fft)
        d_fft->inverse(samples, d_between[0]);
}

void Spreader::despread(simd::Parts symbols, simd::Parts samples)
{
    if (d_fft)
        d_fft->forward(d_between[0], samples);
    simd::product(symbols, d_chirp[0], d_fft ? d_between[0] : samples, true, d_chirp.length());
}

} // namespace gr::mpdd::dsp
