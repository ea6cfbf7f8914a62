#pragma once

#include "time_frequency_channel.h"

namespace gr::mpdd::dsp {

/// A frame's channel as a basis expansion of a few circular convolutions,
///
///     y[i] = sum over nodes of basis[i] (taps at that node, convolved with s)[i],
///
/// between the signals on the air. A product then costs an FFT for each node, however many taps
/// there are. What the expansion leaves out is held far under the noise, frame by frame.
class SpectralChannel
{
public:
    /// A product may cost `worth` times the band's.
    SpectralChannel(const Frame& frame, int tx, int rx, double worth);

    /// Takes the band's frame, without building the band, and loads `response` at the nodes. False
    /// if the expansion does not hold, or the band would be cheaper.
    bool load(BandedChannel& band, float noise, TimeFrequencyChannel& response);
    /// For a solver: takes the frame's dechirped samples, and finds `mean_grams`.
    void receive(const Planes& samples);

    /// The energy of a stream's column that changes within the frame, and so leaks between
    /// frequencies: its inter-carrier interference (ICI).
    float ici(int stream) const { return d_ici[stream]; }
    /// The mean of H^H H over the frame, at each frequency, as `simd::invert_points` takes it.
    const Planes& mean_grams() const { return d_mean_grams; }

    // The unitary transform from symbols to the spectra of the sent signals, and back.
    void to_spectra(BandedChannel& band, const Planes& symbols, Planes& spectra);
    void to_symbols(BandedChannel& band, const Planes& spectra, Planes& symbols);

    /// The signals on the air, over the receive window, that these symbols give.
    void convolve(BandedChannel& band, const Planes& symbols, Planes& signals);
    /// The same from sent to demodulated symbols, or its conjugate transpose.
    void multiply(BandedChannel& band, bool is_adjoint, const Planes& in, Planes& out);
    /// out = H^H (received - H spectra). Null stands for zeros.
    void match_residual(const Planes* spectra, Planes& out);
    /// out = H^H H spectra.
    void normal_product(const Planes& spectra, Planes& out);

private:
    /// Nodes, with their basis functions times the DFT's scale, and the mean of each.
    struct Expansion
    {
        Expansion(int count, int size);

        Nodes nodes;
        Planes basis;
        std::vector<float> shares;
        std::vector<float> edge_weights; ///< the nodes', at the frame's first sample
    };

    int nodes() const { return d_expansion->nodes.count(); }
    bool is_cheaper(const BandedChannel& band, int nodes) const;
    bool expand(BandedChannel& band, int nodes, float noise);
    float measure(const TapModel& model);
    void take_chirped(Parts to, Parts samples);
    void forward(const Planes& spectra);
    void adjoint(const Planes& signals, Planes& out);

    double d_worth;
    int d_tx, d_rx, d_size;
    bool d_is_circular, d_on_subcarriers;
    std::vector<std::optional<Expansion>> d_expansions; ///< by their count of nodes
    const Expansion* d_expansion = nullptr;
    const TimeFrequencyChannel* d_response = nullptr;
    std::vector<Sample> d_gains; ///< at each node, and then at the frame's first sample
    std::vector<float> d_ici;
    std::optional<simd::PlaneFft> d_fft;
    Planes d_chirp, d_scaled_chirp; ///< the samples'; the second has the DFT's scale
    Planes d_symbol_chirp;
    // With one node, the two signals stay spectra.
    Planes d_received, d_signals;
    Planes d_spectra, d_terms, d_scratch, d_mean_grams;
    std::vector<simd::Product> d_products;
};

} // namespace gr::mpdd::dsp
