#pragma once

#include "emulator/fading_filter.h"
#include "emulator/timeline.h"

namespace gr::mpdd::dsp {

/// The channel emulator: y[n] = sum of G exp(j 2 pi v (n - reference) / Fs) x(n - L - tau) + w[n].
///
/// Every output sample is a function of n, the inputs and the seed alone, so the result is the same
/// to the bit however the stream is cut. One thread may call `process` while others make changes.
class Channel
{
public:
    /// Told, with the index in this call's output, of the first sample under each new `state()`.
    using Listener = std::function<void(size_t index)>;

    Channel(const std::vector<Path>& paths,
            double sample_rate_hz,
            double noise_power,
            uint64_t seed,
            std::optional<bool> fractional,
            uint64_t start_sample);

    int rx() const { return d_rx; }
    int tx() const { return d_tx; }
    int latency_samples() const { return d_latency; }

    /// Checks the change whole, and queues it.
    void schedule(Change change);
    void set_guide(Guide guide) { d_timeline.set_guide(std::move(guide)); }
    void ask_guide(std::optional<uint64_t> at_sample) { d_timeline.ask_guide(at_sample); }

    void process(const Sample* const* in,
                 Sample* const* out,
                 size_t count,
                 const Listener& listener = nullptr);
    /// As `process` for samples `first` to `end` of the arrays, but it stops at the next change or
    /// after a few thousand samples. Returns where.
    size_t process_stretch(const Sample* const* in,
                           Sample* const* out,
                           size_t first,
                           size_t end,
                           const Listener& listener);

    // For the thread that calls `process`.
    const ChannelState& state() const { return d_state; }
    uint64_t next_sample() const { return d_next; }
    /// Each place in a series of channels, from 0, draws other noise from one seed.
    void set_place_in_series(uint64_t place);

private:
    /// A path in the form that the kernel takes.
    struct Ray
    {
        int oldest;                 ///< the delay of the last tap
        std::vector<float> weights; ///< oldest sample first
        Phase step;
        std::vector<Complex> gain;
        Aligned<float> rotation; ///< exp(j step i) over one block: real parts, then imaginary
    };

    void check(const Change& change) const;
    void prepare();
    bool apply_due(size_t& count);
    void remember(const Sample* const* in, size_t first, int count);
    simd::Delayed delayed(int input, uint64_t start, int delay) const;
    void render(Sample* const* out, size_t first, int count);

    ChannelState d_state;
    const double d_sample_rate_hz;
    int d_rx, d_tx, d_latency;
    std::vector<Ray> d_rays;
    std::optional<FadingFilter> d_fading; ///< serves the paths that have no ray
    std::vector<simd::Delayed> d_delayed;
    const uint64_t d_seed;
    std::vector<uint64_t> d_noise_keys;
    uint64_t d_next;
    Aligned<float> d_history; ///< a ring for each input: real parts, then imaginary
    Aligned<float> d_block;   ///< one block for each output, laid out likewise
    std::vector<Sample> d_gains;
    Timeline d_timeline;
};

} // namespace gr::mpdd::dsp
