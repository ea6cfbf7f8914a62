#include "burst_messages.h"

#include "stream_format.h"

namespace gr::mpdd {

const pmt::pmt_t& header_key()
{
    static const pmt::pmt_t key = pmt::intern("mpdd_header");
    return key;
}

const pmt::pmt_t& report_key()
{
    static const pmt::pmt_t key = pmt::intern("mpdd_report");
    return key;
}

const pmt::pmt_t& raw_frames_key()
{
    static const pmt::pmt_t key = pmt::intern("mpdd_raw_frames");
    return key;
}

const pmt::pmt_t& recording_key()
{
    static const pmt::pmt_t key = pmt::intern("mpdd_recording");
    return key;
}

const pmt::pmt_t& failure_key()
{
    static const pmt::pmt_t key = pmt::intern("mpdd_header_failure");
    return key;
}

pmt::pmt_t write_header(const dsp::Header& header)
{
    const dsp::Bytes bytes = header.packed();
    return pmt::init_u8vector(bytes.size(), bytes.data());
}

dsp::Header read_header(const pmt::pmt_t& value)
{
    return dsp::Header::unpacked(pmt::u8vector_elements(value)).value();
}

pmt::pmt_t write_report(const dsp::Segment& segment,
                        const std::optional<RadioTime>& time,
                        uint64_t preambles_dropped)
{
    const dsp::BurstReport& report = segment.report;
    Entries entries{ { "start_sample", pmt::from_long(report.start_sample) },
                     { "snr_db", pmt::from_double(report.snr_db) },
                     { "carrier_offset_hz", pmt::from_double(report.carrier_offset_hz) },
                     { "clock_offset_ppm", pmt::from_double(report.clock_offset_ppm) },
                     { "header_ok", pmt::from_bool(segment.header.has_value()) },
                     { "advice", pmt::intern(report.advice) },
                     { "preambles_dropped", pmt::from_uint64(preambles_dropped) } };
    entries.emplace_back("interferer_hz",
                         pmt::init_f64vector(report.interferer_hz.size(), report.interferer_hz));
    if (time)
        entries.emplace_back("rx_time", time->written());
    add_paths(entries, report.paths);
    return dictionary_of(entries);
}

pmt::pmt_t
with_counts(pmt::pmt_t report, const dsp::PacketCounts& counts, const DroppedMessages& dropped)
{
    for (const auto& [key, count] : { std::pair{ "stats_dropped", dropped.stats },
                                      { "packets_dropped", dropped.packets },
                                      { "crc_failures", counts.crc_failures },
                                      { "packets_lost", counts.lost },
                                      { "packets_good", counts.good } })
        report = pmt::dict_add(report, pmt::intern(key), pmt::from_uint64(count));
    return report;
}

std::vector<double> interferers_of(const pmt::pmt_t& report)
{
    return pmt::f64vector_elements(
        pmt::dict_ref(report, pmt::intern("interferer_hz"), pmt::PMT_NIL));
}

pmt::pmt_t metadata_of(const dsp::Header& header, const pmt::pmt_t& report)
{
    Entries entries{ { "sequence", pmt::from_long(header.sequence) } };
    for (const char* key : { "start_sample", "snr_db", "carrier_offset_hz", "rx_time" })
        if (pmt::dict_has_key(report, pmt::intern(key)))
            entries.emplace_back(key, pmt::dict_ref(report, pmt::intern(key), pmt::PMT_NIL));
    return dictionary_of(entries);
}

} // namespace gr::mpdd
