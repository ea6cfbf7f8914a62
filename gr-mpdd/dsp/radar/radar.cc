#include "radar.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include "plan.h"
#include <algorithm>

namespace gr::mpdd::dsp {

Radar::Radar(const Frame& frame,
             const RadarOptions& options,
             std::optional<int64_t> tx,
             std::optional<int64_t> rx)
    : d_frame(frame), d_options(options)
{
    check_rate("sample_rate_hz", options.sample_rate_hz);
    check_rate("carrier_hz", options.carrier_hz);
    require(options.false_alarm >= 1e-12 && options.false_alarm <= 0.1, "false_alarm",
            options.false_alarm, "from 1e-12 to 0.1");
    in_range("max_targets", options.max_targets, 1, limits::max_targets);
    in_range("targets", options.targets.value_or(1), 1, limits::max_targets);
    in_range("iterations", options.iterations, 1, limits::max_iterations);
    check_damping(options.damping);
    if (options.rx_array || options.tx_array) {
        require(options.refine, "refine", "false", "true, to estimate angles");
        d_steering = std::make_unique<Steering>(options.rx_array, options.tx_array);
        if (d_steering->axes() == 0)
            d_steering.reset();
    }
    const auto streams = [](const std::optional<AntennaArray>& array) {
        return array ? array->streams() : 1;
    };
    prepare(tx.value_or(streams(options.tx_array)), rx.value_or(streams(options.rx_array)),
            back_to_back(options.frames));
}

Radar::~Radar() = default;

std::vector<uint64_t> Radar::back_to_back(int64_t frames) const
{
    std::vector<uint64_t> starts(
        in_range("frames", frames, 1, limits::max_radar_samples / d_frame.symbols()));
    for (size_t k = 0; k < starts.size(); ++k)
        starts[k] = k * d_frame.samples();
    return starts;
}

std::vector<double> Radar::azimuths_deg() const
{
    return d_steering && d_steering->has(0) ? d_steering->azimuths_deg() : std::vector<double>();
}

std::string Radar::angles_warning() const
{
    const bool in_vain = (d_options.rx_array || d_options.tx_array) && !d_steering;
    return in_vain ? "the radar reports no angles: they need two antennas in different places, or "
                     "a scan over several beams"
                   : "";
}

std::string Radar::max_targets_warning() const
{
    return text("the radar reached max_targets, which is ", d_options.max_targets,
                ", so targets may be missing and the others less exact; it can be up to ",
                limits::max_targets);
}

void Radar::prepare(int64_t tx_streams, int64_t rx_streams, std::vector<uint64_t> starts)
{
    const int tx = in_range("tx_streams", tx_streams, 1, limits::max_streams);
    const bool scans = d_options.rx_array && !d_options.rx_array->dwell_starts.empty();
    const int rx = in_range("rx_streams", rx_streams, 1,
                            scans ? limits::max_scan_streams : limits::max_streams);
    const auto check = [](const std::optional<AntennaArray>& array, size_t streams,
                          const char* end) {
        if (array)
            require(array->streams() == streams, text(end, "_streams"), streams, array->streams(),
                    ", as ", end, array->weights.empty() ? "_positions_wl" : "_weights", " has it");
    };
    check(d_options.tx_array, tx, "tx");
    check(d_options.rx_array, rx, "rx");
    in_range("frames", starts.size(), 1,
             limits::max_radar_samples / (d_frame.symbols() * std::max(tx, rx)));
    for (size_t k = starts.size() - 1; k > 0; --k) {
        require(starts[k] > starts[k - 1] &&
                    starts[k] - starts[k - 1] >= static_cast<uint64_t>(d_frame.samples()),
                text("frame_starts[", k, "]"), starts[k], "at least a frame (", d_frame.samples(),
                " samples) after the one before");
        starts[k] -= starts[0];
    }
    starts[0] = 0;
    require(starts.back() <= uint64_t{ 1 } << 32, "the span of frame_starts", starts.back(),
            "at most 2^32 samples");
    if (!d_plan || d_plan->echo().tx() != tx || d_plan->echo().rx() != rx ||
        d_plan->echo().starts() != starts)
        d_plan = std::make_unique<Plan>(d_frame, d_options, d_steering.get(), tx, rx, starts);
}

RadarResult Radar::estimate(const Sample* sent,
                            const Sample* received,
                            int64_t tx,
                            int64_t rx,
                            const std::vector<uint64_t>& starts,
                            std::optional<double> noise_power)
{
    check_noise_power(noise_power.value_or(0));
    prepare(tx, rx, starts);
    return d_plan->estimate(sent, received, starts[0], noise_power);
}

std::vector<double> Radar::ranges_m() const
{
    std::vector<double> ranges = d_plan->grid().delays;
    for (double& value : ranges)
        value = (value - d_options.loop_delay_samples) * d_options.metres_a_sample();
    return ranges;
}

std::vector<double> Radar::velocities_mps() const
{
    std::vector<double> velocities = d_plan->grid().dopplers;
    for (double& value : velocities)
        value *= d_options.mps_a_turn();
    return velocities;
}

double Radar::removal_loss_db(double velocity_mps) const
{
    require(std::isfinite(velocity_mps), "velocity_mps", velocity_mps, "finite");
    if (d_plan->removal() == Removal::none)
        return 0;
    return -10 * std::log10(d_plan->echo().moving_share(velocity_mps / d_options.mps_a_turn()));
}

double Radar::blind_speed_mps() const
{
    double slow = 0, fast = 1 / d_plan->echo().span();
    for (int halving = 0; halving < 40 && d_plan->removal() != Removal::none; ++halving)
        (d_plan->echo().moving_share((slow + fast) / 2) < 0.5 ? slow : fast) = (slow + fast) / 2;
    return slow * d_options.mps_a_turn();
}

} // namespace gr::mpdd::dsp
