#include "../modem.h"

#include "../core/fft.h"
#include "../simd/vectors.h"
#include "waveforms.h"
#include <cmath>

namespace gr::mpdd::dsp {

struct Modem::Impl
{
    explicit Impl(const Frame& frame)
        : size(frame.symbols()),
          prefix(frame.prefix()),
          advance(frame.advance()),
          fft(frame.doppler_bins(), frame.delay_bins())
    {
        const Transform& transform = frame.transform();
        for (int m = 0; m < size; ++m)
            symbol_chirp.emplace_back(phasor(transform.symbol_chirp.at(m)) /
                                      std::sqrt(transform.dft_length));
        for (int n = -prefix; n < size; ++n)
            sample_chirp.emplace_back(phasor(transform.sample_chirp.at(n)));
    }

    /// Leaves u in `fft.out()`.
    void inverse_transform(const Sample* symbols)
    {
        simd::multiply(fft.in(), symbol_chirp.data(), symbols, size);
        fft.inverse();
    }

    /// Takes u from `fft.in()`.
    void forward_transform(Sample* symbols)
    {
        fft.forward();
        simd::multiply_conjugate(symbols, symbol_chirp.data(), fft.out(), size);
    }

    int size, prefix, advance;
    Fft fft;
    Aligned<Sample> symbol_chirp; ///< times the DFT's scale
    Aligned<Sample> sample_chirp; ///< from n = -prefix
};

Modem::Modem(const Frame& frame) : d_impl(std::make_unique<Impl>(frame)) {}
Modem::Modem(Modem&&) noexcept = default;
Modem& Modem::operator=(Modem&&) noexcept = default;
Modem::~Modem() = default;

void Modem::modulate(const Sample* symbols, Sample* samples)
{
    const int size = d_impl->size, prefix = d_impl->prefix;
    d_impl->inverse_transform(symbols);
    const Sample *chirp = d_impl->sample_chirp.data(), *u = d_impl->fft.out();
    simd::multiply(samples, chirp, u + size - prefix, prefix);
    simd::multiply(samples + prefix, chirp + prefix, u, size);
}

void Modem::demodulate(const Sample* samples, Sample* symbols)
{
    const int prefix = d_impl->prefix;
    simd::multiply_conjugate(d_impl->fft.in(), d_impl->sample_chirp.data() + prefix,
                             samples + prefix - d_impl->advance, d_impl->size);
    d_impl->forward_transform(symbols);
}

void Modem::spread(const Sample* symbols, float* real, float* imaginary)
{
    d_impl->inverse_transform(symbols);
    simd::split(real, imaginary, d_impl->fft.out(), d_impl->size);
}

void Modem::despread(const float* real, const float* imaginary, Sample* symbols)
{
    simd::join(d_impl->fft.in(), real, imaginary, d_impl->size);
    d_impl->forward_transform(symbols);
}

} // namespace gr::mpdd::dsp
