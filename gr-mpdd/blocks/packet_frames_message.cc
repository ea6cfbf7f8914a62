#include "packet_frames_message.h"

#include "dsp/core/checks.h"
#include "stream_format.h"

namespace gr::mpdd {

pmt::pmt_t write_packet_frames(const dsp::PacketFrames& frames)
{
    return dictionary_of(
        { { "signal", pmt::intern(frames.signal) },
          { "tx_streams", pmt::from_long(frames.tx) },
          { "rx_streams", pmt::from_long(frames.rx) },
          { "start", pmt::from_double(frames.start) },
          { "lead", pmt::from_double(frames.lead) },
          { "stretch", pmt::from_double(frames.stretch) },
          { "sent", pmt::init_c32vector(frames.sent.size(), frames.sent) },
          { "received", pmt::init_c32vector(frames.received.size(), frames.received) } });
}

dsp::PacketFrames read_packet_frames(const pmt::pmt_t& message)
{
    const auto field = [&](const char* key, bool (*is_right)(pmt::pmt_t)) {
        for (pmt::pmt_t rest = message; pmt::is_pair(rest); rest = pmt::cdr(rest))
            if (const pmt::pmt_t entry = pmt::car(rest); pmt::is_pair(entry) &&
                                                         pmt::car(entry) == pmt::intern(key) &&
                                                         is_right(pmt::cdr(entry)))
                return pmt::cdr(entry);
        throw std::invalid_argument(dsp::text("the message has no valid ", key,
                                              "; it must come from a receiver's frames port"));
    };
    const auto is_symbol = [](pmt::pmt_t value) { return pmt::is_symbol(value); };
    return { pmt::symbol_to_string(field("signal", is_symbol)),
             static_cast<int>(pmt::to_long(field("tx_streams", pmt::is_integer))),
             static_cast<int>(pmt::to_long(field("rx_streams", pmt::is_integer))),
             pmt::c32vector_elements(field("sent", pmt::is_c32vector)),
             pmt::c32vector_elements(field("received", pmt::is_c32vector)),
             pmt::to_double(field("start", pmt::is_real)),
             pmt::to_double(field("lead", pmt::is_real)),
             pmt::to_double(field("stretch", pmt::is_real)) };
}

} // namespace gr::mpdd
