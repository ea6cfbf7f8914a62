#include "../channel.h"

#include "../core/checks.h"
#include "../simd/noise.h"
#include "../simd/rays.h"
#include "../simd/vectors.h"
#include "../core/size_limits.h"
#include "../core/taps.h"
#include "fading_filter.h"
#include "power_meter.h"
#include "timeline.h"
#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::mpdd::dsp {
namespace {

// Blocks start at multiples of their length in the sample count. Each restarts its Doppler phase
// from that count, since a float rotator drifts.
constexpr int block = simd::block_samples;

/// How many rays go to the kernel in one call.
constexpr int batch = 24;

constexpr int usual_spare_delay = 65536, short_spare_delay = 4096;

/// A drifting delay is held for so many samples. At 8 km/s its steps leave spurs under -60 dB.
constexpr int drift_samples = 64;
/// By then the power of a usual signal is known to a fraction of a dB.
constexpr uint64_t settled_samples = 4096;

} // namespace

/// A tapped delay line with a Doppler rotator on each path, and additive white Gaussian noise.
class Channel::Impl
{
    friend class Channel;

public:
    Impl(const std::vector<Path>& paths,
         double sample_rate_hz,
         double noise_power,
         uint64_t seed,
         std::optional<bool> fractional,
         uint64_t start_sample,
         uint64_t lead_samples);

    size_t process_stretch(const Sample* const* in,
                           Sample* const* out,
                           size_t first,
                           size_t end,
                           const Listener& listener);
    void set_place_in_series(uint64_t place);

private:
    /// A path in the form that the kernel takes.
    struct Ray
    {
        int oldest;                 ///< the delay of the last tap
        std::vector<float> weights; ///< oldest sample first
        double drift;
        Phase step;
        std::vector<Complex> gain;
        Aligned<float> rotation; ///< exp(j step i) over one block: real parts, then imaginary
    };

    void check(const Change& change) const;
    void prepare();
    bool apply_due(size_t& count);
    void update_noise();
    void add_rays(uint64_t start, simd::Span span, bool empty);
    void render(Sample* const* out, size_t first, int count);

    ChannelState d_state;
    const double d_sample_rate_hz;
    int d_rx, d_tx, d_latency, d_lead;
    Interpolator d_interpolator;
    std::vector<double> d_drifts;
    double d_noise_power;
    std::optional<double> d_signal_power;
    PowerMeter d_meter;
    bool d_measured_anew = false;
    std::vector<Ray> d_rays;
    std::optional<FadingFilter> d_fading; ///< serves the paths that have no ray
    const uint64_t d_seed;
    std::vector<uint64_t> d_noise_keys;
    uint64_t d_next;
    DelayLine d_history;
    Aligned<float> d_block; ///< one for each output: real parts, then imaginary
    std::vector<Sample> d_gains;
    Timeline d_timeline;
};

Channel::Impl::Impl(const std::vector<Path>& paths,
                    double sample_rate_hz,
                    double noise_power,
                    uint64_t seed,
                    std::optional<bool> fractional,
                    uint64_t start_sample,
                    uint64_t lead_samples)
    : d_sample_rate_hz(sample_rate_hz), d_seed(seed), d_next(start_sample), d_timeline(start_sample)
{
    check_paths(paths);
    d_rx = paths[0].rx;
    d_tx = paths[0].tx;
    const auto between = [](const Path& path) { return !is_whole(path.delay_samples); };
    require(lead_samples <= limits::max_delay_samples, "lead_samples", lead_samples, "at most ",
            limits::max_delay_samples);
    d_lead = static_cast<int>(lead_samples);
    d_interpolator = paths[0].interpolator;
    d_latency = d_lead + fractional.value_or(std::any_of(paths.begin(), paths.end(), between)) *
                             early_tap_count(d_interpolator);
    d_noise_power = noise_power;
    check({ paths, 0, noise_power, {} });
    d_state = { paths, sample_rate_hz, 0, std::vector<double>(d_rx, noise_power) };
    d_history = { d_tx, d_latency, d_lead, usual_spare_delay };
    prepare();
    set_place_in_series(0);
    d_block.resize(d_rx * 2 * block);
    d_gains.resize(batch * d_rx);
}

void Channel::Impl::set_place_in_series(uint64_t place)
{
    d_noise_keys.resize(d_rx);
    for (int r = 0; r < d_rx; ++r)
        d_noise_keys[r] = simd::noise_key(d_seed, place * limits::max_streams + r);
}

void Channel::Impl::check(const Change& change) const
{
    if (change.noise_power)
        check_noise_power(*change.noise_power);
    if (change.signal_power)
        check_noise_power(*change.signal_power);
    if (!change.paths)
        return;
    check_paths(*change.paths, d_sample_rate_hz);
    check_shape(*change.paths, d_rx, d_tx, "the channel's ports");
    const bool whole_only = d_latency == d_lead;
    const Interpolator given = change.paths->front().interpolator;
    require(given == d_interpolator || given == Interpolator::standard, "the paths' interpolator",
            name_of(given), name_of(d_interpolator), " still, in a channel that is already built");
    const std::vector<double>& drifts = change.delay_drifts;
    const auto is_slow = [](double drift) { return std::fabs(drift) < 0.01; };
    require(drifts.empty() || (drifts.size() == change.paths->size() && !whole_only &&
                               std::all_of(drifts.begin(), drifts.end(), is_slow)),
            "delay_drifts", "unfit", "one under 0.01 for each path, with fractional=True");
    for (size_t p = 0; p < change.paths->size(); ++p) {
        const double delay = (*change.paths)[p].delay_samples;
        if (delay < -d_lead || (whole_only && !is_whole(delay)))
            require(false, text("paths[", p, "].delay_samples"), delay,
                    delay < -d_lead
                        ? text(-d_lead, " or more")
                        : "a whole number, unless the channel is built with fractional=True");
    }
}

void Channel::Impl::prepare()
{
    double longest = 0;
    for (Path& path : d_state.paths) {
        path.interpolator = d_interpolator;
        longest = std::max(longest, path.delay_samples);
    }
    d_history.reserve(static_cast<int>(std::ceil(longest)), d_next);
    std::vector<Path> paths = d_state.paths;
    d_fading = d_drifts.empty() ? FadingFilter::taking(paths, d_sample_rate_hz) : std::nullopt;
    d_rays.resize(paths.size());
    for (size_t p = 0; p < paths.size(); ++p) {
        const Taps taps = taps_of(paths[p]);
        Ray& ray = d_rays[p];
        ray.oldest = taps.first + static_cast<int>(taps.weights.size()) - 1;
        ray.weights.assign(taps.weights.rbegin(), taps.weights.rend());
        if ((ray.drift = d_drifts.empty() ? 0 : d_drifts[p]) != 0)
            ray.weights.resize(tap_count(d_interpolator));
        ray.step = phase_step(paths[p].doppler_hz, d_sample_rate_hz);
        ray.gain = std::move(paths[p].gain);
        ray.rotation.resize(2 * block);
        for (int i = 0; i < block; ++i) {
            const Sample turn(phasor(i * ray.step));
            ray.rotation[i] = turn.real();
            ray.rotation[block + i] = turn.imag();
        }
    }
}

/// Applies the changes that are due, and cuts `count` short of the next one.
bool Channel::Impl::apply_due(size_t& count)
{
    bool changed = std::exchange(d_measured_anew, false), new_paths = false;
    while (std::optional<Change> change = d_timeline.take(d_next, count)) {
        check(*change); // A guide's have not been.
        if (change->paths) {
            d_state.paths = std::move(*change->paths);
            d_state.reference_sample = change->reference_sample;
            d_drifts = std::move(change->delay_drifts);
            new_paths = true;
        }
        if (change->noise_power) {
            d_noise_power = *change->noise_power;
            if (change->signal_power == 0.0 && d_signal_power != 0.0)
                d_meter = {};
            d_signal_power = change->signal_power;
        }
        changed = true;
    }
    if (new_paths)
        prepare();
    if (changed)
        update_noise();
    return changed;
}

void Channel::Impl::update_noise()
{
    const double power = d_noise_power * (d_signal_power == 0.0 ? d_meter.power() : 1);
    d_state.noise_power.assign(d_rx, std::min(power, limits::max_noise_power));
}

size_t Channel::Impl::process_stretch(
    const Sample* const* in, Sample* const* out, size_t first, size_t end, const Listener& listener)
{
    if (end - first > UINT64_MAX - d_next)
        throw std::invalid_argument(text("the sample count is ", d_next, ", so ", end - first,
                                         " more samples would pass 2^64 - 1; lower start_sample"));
    // Short stretches let a change from another thread in promptly.
    size_t stretch = std::min<size_t>(end - first, 16 * block - d_next % block);
    if (apply_due(stretch) && listener)
        listener(first);
    if (d_signal_power) {
        stretch = d_meter.until_reading(in, d_tx, first, stretch);
        d_measured_anew = d_meter.add(in, d_tx, first, stretch) && d_signal_power == 0.0;
    }
    size_t done = first;
    while (done < first + stretch) {
        const int part =
            static_cast<int>(std::min<size_t>(first + stretch - done, block - d_next % block));
        for (int t = 0; t < d_tx; ++t)
            d_history.write(t, d_next, in[t] + done, part);
        if (out)
            render(out, done, part);
        done += part;
        d_next += part;
    }
    return done;
}

void Channel::Impl::add_rays(uint64_t start, simd::Span span, bool empty)
{
    std::array<simd::RayBlock, batch> blocks;
    int waiting = 0;
    for (size_t p = 0; p < d_rays.size(); ++p) {
        Ray& ray = d_rays[p];
        if (ray.drift != 0) {
            const uint64_t held = start + span.first / drift_samples * drift_samples;
            const double elapsed =
                static_cast<int64_t>(held - d_state.reference_sample) + (drift_samples - 1) / 2.0;
            const double delay =
                std::clamp<double>(d_state.paths[p].delay_samples + ray.drift * elapsed, -d_lead,
                                   d_history.longest_delay());
            ray.oldest = tabulated_taps(delay, d_interpolator, ray.weights.data());
        }
        const Complex turn = phasor(ray.step * (start - d_state.reference_sample));
        for (int t = 0; t < d_tx; ++t) {
            Sample* gains = &d_gains[waiting * d_rx];
            for (int r = 0; r < d_rx; ++r)
                gains[r] = Sample(ray.gain[r * d_tx + t] * turn);
            const auto [real, imaginary] = d_history.read(t, start, ray.oldest);
            const float* weights = ray.weights.size() > 1 ? ray.weights.data() : nullptr;
            blocks[waiting++] = {
                real, imaginary, weights, tap_count(d_interpolator), ray.rotation.data(), gains
            };
            if (waiting == batch || (p + 1 == d_rays.size() && t + 1 == d_tx)) {
                simd::add_rays(blocks.data(), waiting, d_rx, span, d_block.data(), empty);
                waiting = 0;
                empty = false;
            }
        }
    }
}

void Channel::Impl::render(Sample* const* out, size_t first, int count)
{
    const int offset = d_next % block;
    const uint64_t start = d_next - offset;
    const simd::Span span = simd::whole_vectors(offset, offset + count);

    const float deviation = static_cast<float>(std::sqrt(d_state.noise_power[0]));
    bool empty = deviation == 0;
    for (int r = 0; !empty && r < d_rx; ++r)
        simd::fill_noise(&d_block[r * 2 * block], span, d_noise_keys[r], start, deviation);

    if (d_drifts.empty()) {
        add_rays(start, span, empty);
    } else {
        for (int from = span.first; from < span.last;) {
            const int to = std::min(span.last, (from / drift_samples + 1) * drift_samples);
            add_rays(start, { std::exchange(from, to), to }, empty);
        }
    }
    empty = empty && d_rays.empty();

    if (d_fading) {
        if (empty)
            std::fill(d_block.begin(), d_block.end(), 0.0f);
        d_fading->add(d_history, start, d_state.reference_sample, offset, offset + count,
                      d_block.data());
    }

    for (int r = 0; r < d_rx; ++r) {
        const float* real = &d_block[r * 2 * block + offset];
        simd::join(out[r] + first, real, real + block, count);
    }
}

Channel::Channel(const std::vector<Path>& paths,
                 double sample_rate_hz,
                 double noise_power,
                 uint64_t seed,
                 std::optional<bool> fractional,
                 uint64_t start_sample,
                 uint64_t lead_samples)
    : d_impl(std::make_unique<Impl>(
          paths, sample_rate_hz, noise_power, seed, fractional, start_sample, lead_samples))
{
}

Channel::~Channel() = default;

int Channel::rx() const { return d_impl->d_rx; }
int Channel::tx() const { return d_impl->d_tx; }
int Channel::latency_samples() const { return d_impl->d_latency; }
const ChannelState& Channel::state() const { return d_impl->d_state; }
uint64_t Channel::next_sample() const { return d_impl->d_next; }
void Channel::set_place_in_series(uint64_t place) { d_impl->set_place_in_series(place); }
void Channel::keep_short_history()
{
    d_impl->d_history = { tx(), d_impl->d_latency, d_impl->d_lead, short_spare_delay };
    d_impl->prepare();
}
void Channel::set_guide(Guide guide) { d_impl->d_timeline.set_guide(std::move(guide)); }
void Channel::ask_guide(std::optional<uint64_t> at_sample)
{
    d_impl->d_timeline.ask_guide(at_sample);
}

std::optional<double> Channel::power_ratio() const
{
    const Impl& self = *d_impl;
    if (self.d_noise_power == 0 || self.d_signal_power.value_or(0) == 0 ||
        self.d_meter.samples() < settled_samples)
        return std::nullopt;
    return self.d_meter.power() / *self.d_signal_power;
}

void Channel::check(const Change& change) const { d_impl->check(change); }

void Channel::schedule(Change change)
{
    d_impl->check(change);
    d_impl->d_timeline.add(std::move(change));
}

void Channel::process(const Sample* const* in,
                      Sample* const* out,
                      size_t count,
                      const Listener& listener)
{
    for (size_t done = 0; done < count;)
        done = process_stretch(in, out, done, count, listener);
}

size_t Channel::process_stretch(
    const Sample* const* in, Sample* const* out, size_t first, size_t end, const Listener& listener)
{
    return d_impl->process_stretch(in, out, first, end, listener);
}

} // namespace gr::mpdd::dsp
