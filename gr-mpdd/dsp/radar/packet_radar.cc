#include "packet_radar.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include "../estimation/interference_subspace.h"
#include "direct_reference.h"
#include "doppler_lobes.h"
#include "doppler_survey.h"
#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::mpdd::dsp {
namespace {

/// A nearer path is so like the direct one that referring to that takes most of it.
constexpr double blind_samples = 0.9;
/// By default, the fastest target may move so far in one estimate.
constexpr double most_migration_samples = 0.25;
/// The direct path is not cancelled better than to -40 dB in each sample, so noise counts as that.
constexpr double least_noise_share = 1e-4;
/// A deviation of a quarter. Rayleigh fading has a half.
constexpr double most_fluctuation = 0.25 * 0.25;
/// From a deviation of 5% on, the targets' sidebands are within 20 dB of them.
constexpr double notable_fluctuation = 0.05 * 0.05;
/// The radar fits up to so many times max_speed_mps.
constexpr double fitted_speeds = 3;
constexpr int most_coarse_passes = 8, most_fine_passes = 3;
/// A coarse pass finds the paths with this share of the energy that is unexplained so far.
constexpr double coarse_share = 0.05;
/// About the energy that a detection needs, in units of the noise power.
constexpr double usual_threshold = 20;
/// A change with this energy, in units of the noise power, is under any detection threshold.
constexpr double settled_energy = 8;
/// Noise outweighs a log-likelihood ratio of this mean in one case of 140.
constexpr double least_lobe_evidence = 12;
/// From a lobe this high, the radar's search does not find its way to the right one.
constexpr double grating_level = 0.9;

RadarOptions for_packets(RadarOptions options)
{
    options.high_sidelobes = true;
    return options;
}

Pulse given_pulse(const RadarOptions& options)
{
    return Pulse(options.pulse_values.value(), options.pulse_oversampling);
}

double echo_power(const Target& target)
{
    double power = 0;
    for (const Complex gain : target.path.gain)
        power += std::norm(gain) / target.path.rx;
    return power;
}

/// Two paths in one place whose large gains cancel stand for what no path explains.
bool cancel_each_other(const Target& a, const Target& b, double span_s)
{
    double sum = 0;
    for (size_t i = 0; i < a.path.gain.size(); ++i)
        sum += std::norm(a.path.gain[i] + b.path.gain[i]) / a.path.rx;
    return std::fabs(a.path.delay_samples - b.path.delay_samples) < 0.25 &&
           std::fabs(a.path.doppler_hz - b.path.doppler_hz) * span_s < 0.25 &&
           sum < echo_power(a) / 2;
}

std::vector<Target> all_fitted(const RadarResult& result)
{
    std::vector<Target> all = result.targets;
    all.insert(all.end(), result.outside.begin(), result.outside.end());
    return all;
}

/// A mover in the direct path's cell modulates every other path. Half of that shows in the
/// reference's magnitude, and as much again is left as a margin.
double modulation_of(const DirectReference& reference) { return 4 * reference.fluctuation(); }

/// The same without the noise's part, which spreads over all Doppler shifts.
double sideband_share(const DirectReference& reference)
{
    return std::max(modulation_of(reference) - 8 * reference.noise_fluctuation(), 0.0);
}

double energy_between(const std::vector<Sample>& a, const std::vector<Sample>& b)
{
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0, std::plus(),
                              [](Sample x, Sample y) { return std::norm(x - y); });
}

} // namespace

PacketRadar::PacketRadar(const Frame& frame,
                         const RadarOptions& options,
                         std::optional<double> max_span_s)
    : d_radar(frame, for_packets(options)),
      d_removes_clutter(choice("remove", options.remove, std::array{ "clutter", "leakage" }) == 0)
{
    const double speed = options.max_speed_mps.value(), rate = options.sample_rate_hz;
    require(speed > 0, "max_speed_mps", speed, "above 0");
    const double dopplers = limits::max_radar_cells / d_radar.ranges_m().size() - 3.0;
    const double longest = std::min(dopplers * options.mps_a_turn() / (4 * speed), 0x1p31);
    const double usual = most_migration_samples * options.metres_a_sample() / speed * rate;
    d_max_span = max_span_s ? *max_span_s * rate : std::min(usual, longest);
    require(d_max_span > 0 && d_max_span <= longest, "max_span_s", d_max_span / rate,
            "above 0 and at most ", longest / rate, " with these speeds and ranges");
}

void PacketRadar::check(const PacketFrames& packet) const
{
    const RadarOptions& options = d_radar.options();
    const std::string own = PacketFrames::signal_of(d_radar.frame(), options.sample_rate_hz);
    require(packet.signal == own, "the receiver's frame", packet.signal, "the radar's, ", own);
    in_range("a packet's tx_streams", packet.tx, 1, limits::max_burst_tx);
    in_range("a packet's rx_streams", packet.rx, 1, limits::max_burst_rx);
    if (options.rx_array)
        require(options.rx_array->streams() == static_cast<size_t>(packet.rx),
                "the length of rx_positions_wl", options.rx_array->streams(), packet.rx,
                ", the receiver's rx_streams");
    const size_t slot = packet.tx * d_radar.frame().symbols();
    require(!packet.sent.empty() && packet.sent.size() % slot == 0, "the length of a packet's sent",
            packet.sent.size(), "whole frames of each stream");
    const double length = packet.received.size() / packet.rx / PacketFrames::oversampling;
    require(packet.received.size() % packet.rx == 0 && std::fabs(packet.lead) < length,
            "the length of a packet's received", packet.received.size(),
            "the same for each antenna, and past its lead of ", packet.lead);
    require(packet.start >= 0 && packet.start < 0x1p53, "a packet's start", packet.start,
            "from 0 to 2^53");
    require(std::fabs(packet.stretch - 1) < 0.01, "a packet's stretch", packet.stretch,
            "within 1% of 1");
}

int64_t PacketRadar::most_frames(const PacketFrames& packet) const
{
    const Frame& frame = d_radar.frame();
    int64_t most = limits::max_radar_samples / std::max(packet.tx, packet.rx);
    // The radar fits up to 9 samples beyond its grid, and removes clutter that far.
    const double last = std::min<double>(d_radar.ranges_m().size() + 9, frame.prefix() + 1);
    const int columns = InterferenceSubspace::static_columns({ given_pulse(d_radar.options()) }, 0,
                                                             d_removes_clutter ? last : 1);
    most = std::min(most, limits::max_clutter_entries / (columns * packet.tx));
    return std::max<int64_t>(most / frame.symbols(), 1);
}

/// The end of a packet that is too long for one estimate is left out.
int PacketRadar::frames_of(const PacketFrames& packet) const
{
    const Frame& frame = d_radar.frame();
    return std::min<int64_t>(
        { static_cast<int64_t>(packet.sent.size()) / (packet.tx * frame.symbols()),
          most_frames(packet), std::max<int64_t>(d_max_span / frame.samples(), 1) });
}

std::string PacketRadar::misfit(const Packets& packets) const
{
    if (packets.size() < 2)
        return "";
    int64_t frames = 0;
    double end = 0;
    for (const PacketFrames* packet : packets) {
        if (packet->tx != packets[0]->tx || packet->rx != packets[0]->rx)
            return "the packets differ in their streams; they must come from one receiver";
        if (packet->start < end)
            return "the packets overlap or are out of order; they must come from one receiver, in "
                   "the order of their arrival";
        frames += frames_of(*packet);
        end = packet->start + packet->stretch * frames_of(*packet) * d_radar.frame().samples();
    }
    if (end - packets[0]->start > d_max_span)
        return text("the packets span ",
                    (end - packets[0]->start) / d_radar.options().sample_rate_hz,
                    " s, and max_span_s is ", max_span_s(),
                    "; give fewer, or raise it if the targets stay in their cells for so long");
    if (frames > most_frames(*packets[0]))
        return text("the packets hold ", frames, " frames, and one estimate takes ",
                    most_frames(*packets[0]), " with these streams and ranges; give fewer");
    return "";
}

PacketRadar::Movers PacketRadar::survey(const DirectReference& reference) const
{
    const RadarOptions& options = d_radar.options();
    const double noise = std::max(reference.unexplained_power(),
                                  least_noise_share * std::norm(reference.direct_gain()));
    const double fastest = *options.max_speed_mps, unit = options.mps_a_turn();
    Movers movers;
    double strongest_fast = 0, lag = 0;
    for (const Matrix& outputs : reference.unexplained_by_lag()) {
        const DopplerSurvey seen(outputs, reference.starts(), d_radar.frame().symbols(), noise);
        movers.strongest = std::max(movers.strongest, seen.strongest());
        if (++lag > d_radar.ranges_m().size() + 1)
            continue;
        const double speed = std::fabs(seen.doppler()) * unit;
        if (seen.strongest() > strongest_fast &&
            seen.casts_ghosts(fitted_speeds * fastest / unit)) {
            strongest_fast = seen.strongest();
            movers.too_fast =
                text("the radar reports nothing, since an echo near ",
                     std::round(lag * options.metres_a_sample()), " m moves at about ",
                     std::round(speed),
                     " m/s, and its sidelobes would pass for targets; raise max_speed_mps");
        }
    }
    return movers;
}

/// Referring and cancelling take a part of each echo, which comes back once the echo is known. So
/// they take turns with the radar, until it would see the same again. That part would pass for many
/// weak paths, so the first, coarse passes are told of more noise, and find only strong ones.
RadarResult PacketRadar::search(DirectReference& reference, int tx, int rx, double strongest)
{
    const std::vector<Sample> sent = reference.sent();
    std::vector<Sample> received = reference.cancelled(d_removes_clutter);
    double floor = least_noise_share * std::norm(reference.direct_gain()), blind_power = 0;
    double unexplained = reference.unexplained_energy();
    const auto pass = [&](double noise) {
        // The sidebands of the strongest echo must stay under the threshold.
        noise = std::max(noise, sideband_share(reference) * strongest / usual_threshold);
        const RadarResult result =
            d_radar.estimate(sent.data(), received.data(), tx, rx, reference.starts(), noise);
        std::vector<Path> echoes;
        blind_power = 0;
        for (const Target& target : all_fitted(result)) {
            if (target.path.delay_samples < blind_samples)
                blind_power = std::max(blind_power, echo_power(target));
            if (target.path.delay_samples > blind_samples / 2) {
                echoes.push_back(target.path);
                echoes.back().doppler_hz /= d_radar.options().sample_rate_hz;
            }
        }
        if (!echoes.empty())
            reference.refine(echoes);
        const std::vector<Sample> last =
            std::exchange(received, reference.cancelled(d_removes_clutter));
        return std::pair(result, energy_between(last, received));
    };
    for (int coarse = 0; coarse < most_coarse_passes; ++coarse) {
        pass(std::max(floor, coarse_share * unexplained / usual_threshold));
        const double before = std::exchange(unexplained, reference.unexplained_energy());
        if (unexplained > 0.7 * before)
            break;
    }
    // What is left of a mover in the blind zone fits no few paths.
    const double left = std::min(blind_power * received.size(), unexplained);
    floor = std::max(floor, coarse_share * left / usual_threshold);
    for (int fine = 1;; ++fine) {
        const auto [result, change] = pass(floor);
        if (fine == most_fine_passes || change < settled_energy * result.noise_power)
            return result;
    }
}

/// Leaves out what the errors of the reference, or of a stronger echo's model, could have made.
void PacketRadar::drop_artefacts(PacketRadarResult& result, const DirectReference& reference) const
{
    // An echo's model holds to -30 dB. Paths at rest beside the direct one may be its filters'
    // ripple.
    constexpr double least_beside_echo = 1e-3, least_static_share = 1e-4;
    const RadarOptions& options = d_radar.options();
    const double span_s = (reference.starts().back() + 1) / options.sample_rate_hz;
    const double modulation = modulation_of(reference);
    const std::vector<Target> fitted = all_fitted(result),
                              found = std::exchange(result.targets, {});
    for (const Target& target : found) {
        const double delay = target.path.delay_samples;
        double least = modulation * reference.static_power_near(delay);
        if (std::fabs(target.path.doppler_hz) * span_s < 0.5)
            least = std::max(least, least_static_share * std::norm(reference.direct_gain()));
        for (const Target& other : fitted) {
            if (cancel_each_other(target, other, span_s))
                least = INFINITY;
            if (echo_power(other) <= echo_power(target) ||
                std::fabs(other.path.delay_samples - delay) > 2)
                continue;
            // The mean square error of a pulse that moves evenly over m samples is 0.3 m^2.
            const double migration = other.velocity_mps * span_s / options.metres_a_sample();
            const double share = other.path.delay_samples < blind_samples
                                     ? 1
                                     : least_beside_echo + modulation + 0.6 * migration * migration;
            least = std::max(least, share * echo_power(other));
        }
        if (delay < blind_samples)
            result.warnings["blind zone"] =
                text("an echo lies within ", std::round(blind_samples * options.metres_a_sample()),
                     " m of the direct path's range, where it is not reported and can hide weaker "
                     "targets; a higher sample rate narrows that zone");
        else if (echo_power(target) > least && target.range_std_m < options.metres_a_sample() / 2)
            result.targets.push_back(target);
    }
}

void PacketRadar::mark_ambiguous(PacketRadarResult& result, const DirectReference& reference) const
{
    const RadarOptions& options = d_radar.options();
    const int symbols = d_radar.frame().symbols();
    const double fastest = *options.max_speed_mps;
    for (const DopplerLobe lobe :
         doppler_lobes(reference.starts(), symbols, 2 * fastest / options.mps_a_turn())) {
        const double apart = lobe.doppler * options.mps_a_turn();
        bool matters = false;
        for (Target& target : result.targets) {
            // Clutter removal has a notch at each sidelobe too.
            const double loss_db =
                d_removes_clutter ? d_radar.removal_loss_db(target.velocity_mps) : 0;
            const double energy = std::pow(10, (target.snr_db - loss_db) / 10) * target.path.rx *
                                  result.frames * symbols;
            // A search that starts on the wrong lobe stays, unless what it leaves is detected.
            const double left = energy * std::pow(1 - lobe.level, 2) / lobe.level;
            if ((energy * (1 - lobe.level) < least_lobe_evidence || left < 1.5 * usual_threshold) &&
                apart - std::fabs(target.velocity_mps) < fastest) {
                target.velocity_std_mps = std::max(target.velocity_std_mps, apart);
                matters = true;
            }
        }
        if (matters)
            result.warnings.emplace(
                "ambiguity",
                text("at these packets' times, velocities ", std::round(100 * apart) / 100,
                     " m/s apart look alike, and a target that is in doubt has a velocity_std_mps "
                     "to match; integrate more packets, or send them at shorter or uneven gaps"));
    }
}

PacketRadarResult PacketRadar::estimate(const Packets& packets)
{
    require(!packets.empty(), "the number of packets", 0, "1 or more");
    for (const PacketFrames* packet : packets)
        check(*packet);
    if (const std::string why = misfit(packets); !why.empty())
        throw std::invalid_argument(why);

    const Frame& frame = d_radar.frame();
    const double rate = d_radar.options().sample_rate_hz;
    const Pulse pulse = given_pulse(d_radar.options());
    PacketRadarResult result;
    std::vector<ReferredPacket> referred;
    std::string fault;
    for (const PacketFrames* packet : packets) {
        ReferredPacket each(frame, pulse, *packet, frames_of(*packet));
        result.skipped_frames += packet->sent.size() / (packet->tx * frame.symbols());
        result.time_s += (each.start() + each.frames() * frame.samples() / 2.0) / rate;
        if (each.fault())
            fault = each.fault();
        else
            referred.push_back(std::move(each));
    }
    result.time_s /= packets.size();
    result.first_sample = std::max(packets[0]->start + packets[0]->lead + frame.prefix(), 0.0);
    const auto without_reference = [&](const std::string& cause) {
        result.warnings["reference"] =
            "there is no direct path to refer to, so the radar reports nothing: " + cause;
        return result;
    };
    // Where many fail, the others have passed by chance.
    const size_t count = referred.size();
    if (4 * count < 3 * packets.size())
        return without_reference(
            text("in ", packets.size() - count, " of ", packets.size(), " packets, ", fault));
    DirectReference reference(frame, pulse, std::move(referred));
    if (!(reference.fluctuation() < most_fluctuation))
        return without_reference("the strongest path fades, or a radio's gain is not fixed");

    // A target may move the other way.
    const double unit = d_radar.options().mps_a_turn(),
                 widest = (fitted_speeds + 1) * *d_radar.options().max_speed_mps / unit;
    for (const DopplerLobe lobe : doppler_lobes(reference.starts(), frame.symbols(), widest))
        if (lobe.level > grating_level) {
            result.warnings["grating lobe"] =
                text("the radar reports nothing, since at these packets' times velocities ",
                     std::round(100 * lobe.doppler * unit) / 100,
                     " m/s apart look the same; integrate more packets, send them at shorter or "
                     "uneven gaps, or keep max_speed_mps under a quarter of that");
            return result;
        }

    const Movers movers = survey(reference);
    if (!movers.too_fast.empty()) {
        result.warnings["too fast"] = movers.too_fast;
        return result;
    }

    static_cast<RadarResult&>(result) =
        search(reference, packets[0]->tx, packets[0]->rx, movers.strongest);
    const std::vector<uint64_t>& starts = reference.starts();
    result.packets = count;
    result.frames = starts.size();
    result.skipped_frames -= result.frames;
    result.first_sample = reference.first_sample();
    result.time_s = (std::accumulate(starts.begin(), starts.end(), 0.0) / starts.size() +
                     result.first_sample + frame.symbols() / 2.0) /
                    rate;
    if (result.at_max_targets)
        result.warnings["limit"] = d_radar.max_targets_warning();
    if (reference.fluctuation() - reference.noise_fluctuation() > notable_fluctuation)
        result.warnings["fluctuation"] = text(
            "the direct path's magnitude varies by ",
            std::round(100 * std::sqrt(reference.fluctuation())),
            "% rms, from fading, a mover beside it or a radio's gain control; that can hide weak "
            "targets or add sidebands to strong ones, and lowers their snr_db");
    drop_artefacts(result, reference);
    mark_ambiguous(result, reference);
    result.cell_gains.clear();
    result.noise_power /= std::norm(reference.direct_gain());
    for (Target& target : result.targets)
        for (Complex& gain : target.path.gain)
            gain /= reference.direct_gain();
    return result;
}

} // namespace gr::mpdd::dsp
