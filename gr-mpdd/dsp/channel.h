#pragma once

#include "path.h"
#include <deque>
#include <functional>
#include <memory>
#include <optional>

namespace gr::mpdd::dsp {

/// New paths, new noise or both, from output sample `at_sample`; else as soon as can be.
struct Change
{
    std::optional<std::vector<Path>> paths;
    uint64_t reference_sample = 0;
    std::optional<double> noise_power;
    std::optional<uint64_t> at_sample;
    /// None, or how far each path's delay moves in one sample, from `reference_sample` on.
    std::vector<double> delay_drifts{};
    /// The input power for which `noise_power` was worked out. With 0, the channel measures that
    /// power, and multiplies `noise_power` by it.
    std::optional<double> signal_power{};
};

/// What a channel is to do from now on. At sample `until` its guide is asked for more.
struct Course
{
    std::deque<Change> changes; ///< in the order of their samples
    std::optional<uint64_t> until;
};

/// Plans a scene's changes, on the thread that streams. `following` is whether its last course
/// still had an end ahead; paths from elsewhere drop that course.
using Guide = std::function<Course(uint64_t sample, bool following)>;

/// The channel emulator: y[n] = sum of G exp(j 2 pi v (n - reference) / Fs) x(n - L - tau) + w[n].
///
/// Every output sample is a function of n, the inputs and the seed alone, so the result is the same
/// to the bit however the stream is cut. One thread may call `process` while others make changes.
class Channel
{
public:
    /// Told, with the index in this call's output, of the first sample under each new `state()`.
    using Listener = std::function<void(size_t index)>;

    /// The first paths fix the interpolator. `lead_samples` adds to the latency, and lets delays go
    /// that far below 0.
    Channel(const std::vector<Path>& paths,
            double sample_rate_hz,
            double noise_power,
            uint64_t seed,
            std::optional<bool> fractional,
            uint64_t start_sample,
            uint64_t lead_samples = 0);
    ~Channel();

    int rx() const;
    int tx() const;
    int latency_samples() const;

    /// Throws if the change does not suit this channel.
    void check(const Change& change) const;
    /// Checks the change whole, and queues it.
    void schedule(Change change);
    void set_guide(Guide guide);
    void ask_guide(std::optional<uint64_t> at_sample);

    /// With a null `out` it only takes the input in, which costs next to nothing.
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
    const ChannelState& state() const;
    uint64_t next_sample() const;
    /// The input's power over the stated `signal_power`, once it is known and sets any noise.
    std::optional<double> power_ratio() const;
    /// Each place in a series of channels, from 0, draws other noise from one seed.
    void set_place_in_series(uint64_t place);
    /// Before the stream starts. It then keeps only 2,048 samples beyond its longest path, so that
    /// many channels fit the processor's cache.
    void keep_short_history();

private:
    class Impl;
    std::unique_ptr<Impl> d_impl;
};

} // namespace gr::mpdd::dsp
