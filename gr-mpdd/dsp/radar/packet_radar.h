#pragma once

#include "../estimation/packet_frames.h"
#include "radar.h"
#include <map>

namespace gr::mpdd::dsp {

class DirectReference;

struct PacketRadarResult : RadarResult
{
    /// What to tell the user, under a key that stays the same for one cause.
    std::map<std::string, std::string> warnings;
    int packets = 0, frames = 0; ///< that were integrated; none without a direct path
    int skipped_frames = 0;
    uint64_t first_sample = 0; ///< of the first frame, after its cyclic prefix
    double time_s = 0;         ///< the frames' mean
};

/// Passive bistatic radar on decoded packets: ranges, velocities and gains are measured from the
/// direct path's. docs/bistatic.md explains it. Not for two threads at once.
class PacketRadar
{
public:
    using Packets = std::vector<const PacketFrames*>;

    /// The options must have the bursts' `pulse_values`, and a `max_speed_mps`.
    PacketRadar(const Frame& frame, const RadarOptions& options, std::optional<double> max_span_s);

    /// For the grid of the last estimate.
    const Radar& radar() const { return d_radar; }
    double max_span_s() const { return d_max_span / d_radar.options().sample_rate_hz; }

    /// Throws if the packet is malformed, or of another frame or array.
    void check(const PacketFrames& packet) const;
    /// Why these checked packets cannot be integrated together; empty if they can, as one always
    /// can.
    std::string misfit(const Packets& packets) const;
    PacketRadarResult estimate(const Packets& packets);

private:
    struct Movers
    {
        double strongest = 0; ///< its energy
        std::string too_fast; ///< the warning, if one cannot be fitted
    };
    int frames_of(const PacketFrames& packet) const;
    int64_t most_frames(const PacketFrames& packet) const;
    Movers survey(const DirectReference& reference) const;
    RadarResult search(DirectReference& reference, int tx, int rx, double strongest);
    void drop_artefacts(PacketRadarResult& result, const DirectReference& reference) const;
    void mark_ambiguous(PacketRadarResult& result, const DirectReference& reference) const;

    Radar d_radar;
    bool d_removes_clutter;
    double d_max_span; ///< in samples
};

} // namespace gr::mpdd::dsp
