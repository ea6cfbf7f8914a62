#include "arrays.h"

#include "blocks/burst_source.h"
#include "blocks/burst_sync.h"
#include "blocks/packet_sink.h"

namespace gr::mpdd {
namespace {

using dsp::BurstFormat;
using dsp::Sample;
using Writer = Shared<dsp::BurstWriter>;
using Reader = Shared<dsp::BurstReader>;
using SharedBackEnd = Shared<dsp::BackEnd>;

/// The kernel and its block take the same arguments, and the block has `more`.
template <class Class, class... More>
std::shared_ptr<Class> make_writer(const BurstFormat& format,
                                   const std::string& fec,
                                   double level_dbfs,
                                   std::optional<int64_t> padding_samples,
                                   std::optional<int64_t> burst_format,
                                   std::optional<int64_t> pilot_spacing,
                                   std::optional<double> pilot_share,
                                   std::optional<double> code_rate,
                                   More... more)
{
    const dsp::WriterOptions options{ fec,           level_dbfs,  padding_samples, burst_format,
                                      pilot_spacing, pilot_share, code_rate };
    return std::make_shared<Class>(std::make_unique<dsp::BurstWriter>(format, options), more...);
}

dsp::Bytes bytes_of(const py::bytes& given)
{
    const std::string text = given;
    return { text.begin(), text.end() };
}

py::array write_burst(Writer& self, const py::bytes& payload, uint32_t sequence)
{
    dsp::BurstWriter& kernel = self.kernel();
    const dsp::Bytes bytes = bytes_of(payload);
    const int streams = kernel.format().streams();
    auto samples = std::make_unique<std::vector<Sample>>();
    self.alone([&] {
        kernel.load(bytes.data(), bytes.size(), sequence);
        samples->resize(streams * kernel.remaining());
        kernel.write(streams_of(samples->data(), samples->size(), streams).data(),
                     static_cast<int>(kernel.remaining()));
    });
    const Shape shape{ streams, static_cast<py::ssize_t>(samples->size() / streams) };
    return array_of(std::move(samples), shape);
}

void push(Reader& self, const Array<Sample>& y)
{
    const int rx = self.kernel().rx();
    require_shape(y.ndim() == 2 ? y.shape(0) == rx : y.ndim() == 1 && rx == 1, "y", y, "(", rx,
                  ", samples)", rx == 1 ? " or (samples,)" : "");
    const auto in = streams_of(y.data(), y.size(), rx);
    self.alone([&] { self.kernel().push(in.data(), y.size() / rx); });
}

py::bytes python_bytes(const dsp::Bytes& bytes) { return std::string(bytes.begin(), bytes.end()); }

/// Any Python object with the `set_channel` and `detect` of `dsp.Detector`, that gives LLRs.
class PythonDetector : public dsp::LlrDetector
{
public:
    PythonDetector(const BurstFormat& format, int rx, py::object detector)
        : d_format(format), d_rx(rx), d_detector(std::move(detector))
    {
    }

    void set_channel(const dsp::ChannelState& csi) override
    {
        const py::gil_scoped_acquire acquire;
        d_detector.attr("set_channel")(py::cast(csi.paths, py::return_value_policy::copy),
                                       csi.sample_rate_hz, csi.noise_power, csi.reference_sample);
    }

    void detect(const Sample* const* in,
                const uint64_t* starts,
                size_t count,
                const float* const* priors,
                float* const* out) override
    {
        const py::gil_scoped_acquire acquire;
        const py::ssize_t frames = count, symbols = d_format.frame().symbols();
        const py::ssize_t tx = d_format.streams(),
                          bits = symbols * d_format.frame().constellation().bits();
        Array<Sample> y(Shape{ d_rx, frames, symbols });
        for (int r = 0; r < d_rx; ++r)
            std::copy_n(in[r], frames * symbols, y.mutable_data(r));
        Array<float> known(Shape{ tx, frames, bits });
        for (int t = 0; priors && t < tx; ++t)
            std::copy_n(priors[t], frames * bits, known.mutable_data(t));
        const Array<float> llrs(
            d_detector.attr("detect")(y, std::vector<uint64_t>(starts, starts + frames),
                                      priors ? py::object(known) : py::none()));
        require_shape(shape_of(llrs) == Shape{ tx, frames, bits }, "the detector's result", llrs,
                      "(", tx, ", ", frames, ", ", bits, ")");
        for (int t = 0; t < tx; ++t)
            std::copy_n(llrs.data(t), frames * bits, out[t]);
    }

private:
    BurstFormat d_format;
    int d_rx;
    py::object d_detector;
};

/// The payload's channel coding alone, for packets of one kind that go without a burst.
struct PayloadCodec
{
    dsp::Header header;
    dsp::PacketCodec codec;

    PayloadCodec(const dsp::Frame& frame,
                 uint16_t length,
                 const std::string& fec,
                 uint8_t pilot_spacing,
                 std::optional<double> code_rate)
        : header{ 1,
                  0,
                  length,
                  dsp::Code::named(fec, code_rate),
                  frame.constellation().bits(),
                  pilot_spacing }
    {
    }

    Array<uint8_t> encode(const py::bytes& payload, uint32_t sequence, int count)
    {
        const dsp::Bytes bytes = bytes_of(payload);
        dsp::require(bytes.size() == static_cast<size_t>(header.length), "the payload's length",
                     bytes.size(), header.length);
        dsp::require(count >= header.coded_bits(), "count", count, "at least ",
                     header.coded_bits());
        header.sequence = sequence;
        const dsp::Bits bits = codec.encode_payload(header, bytes.data(), count);
        return Array<uint8_t>(bits.size(), bits.data());
    }

    dsp::DecodedPacket decode(const Array<float>& llrs, uint32_t sequence)
    {
        require_shape(llrs.size() >= header.coded_bits(), "llrs", llrs, "at least ",
                      header.coded_bits(), " LLRs");
        header.sequence = sequence;
        return { header, codec.decode_payload(header, llrs.data()),
                 std::vector<float>(llrs.data(), llrs.data() + llrs.size()) };
    }

    Array<float> feedback(const Array<float>& llrs, uint32_t sequence)
    {
        const dsp::DecodedPayload payload = decode(llrs, sequence).payload;
        return Array<float>(shape_of(llrs),
                            codec.feedback(header, llrs.data(), payload, llrs.size()).data());
    }
};

py::dict counts_of(const dsp::PacketCounts& counts)
{
    return py::dict("packets_good"_a = counts.good, "packets_lost"_a = counts.lost,
                    "crc_failures"_a = counts.crc_failures);
}

} // namespace

/// These are the parts of `mpdd.transmitter`, `mpdd.receiver` and their twins on arrays.
void bind_bursts(py::module_& module)
{
    py::dict rates;
    for (const dsp::Code& code : dsp::Code::all())
        rates[code.name()] = code.rate();
    module.attr("CODE_RATES") = rates;

    py::class_<BurstFormat>(module, "BurstFormat")
        .def(py::init([](const dsp::Frame& frame, double sample_rate_hz, int64_t streams,
                         int64_t oversampling, std::optional<double> offset_hz) {
            return BurstFormat(frame, { sample_rate_hz, oversampling, offset_hz, streams });
        }))
        .def_property_readonly("offset_hz", &BurstFormat::offset_hz);

    const auto make_kernel = &make_writer<Writer>;
    py::class_<Writer, std::shared_ptr<Writer>>(module, "BurstWriter")
        .def(py::init(make_kernel))
        .def("write", &write_burst)
        .def("code_rate", [](Writer& self) { return self.kernel().code().rate(); })
        .def("padding_samples", [](Writer& self) { return self.kernel().padding_samples(); })
        .def("level_dbfs", [](Writer& self) { return self.kernel().level_dbfs(); })
        .def("bits", [](Writer& self) {
            const dsp::Bits bits = self.alone([&] { return self.kernel().bits(); });
            return Array<uint8_t>(bits.size(), bits.data());
        });

    using dsp::BurstReport;
    py::class_<BurstReport>(module, "BurstReport")
        .def_readonly("start_sample", &BurstReport::start_sample)
        .def_readonly("snr_db", &BurstReport::snr_db)
        .def_readonly("carrier_offset_hz", &BurstReport::carrier_offset_hz)
        .def_readonly("clock_offset_ppm", &BurstReport::clock_offset_ppm)
        .def_readonly("advice", &BurstReport::advice)
        .def_property_readonly("paths", [](const BurstReport& self) { return self.paths; });
    py::class_<dsp::Segment>(module, "Segment")
        .def_property_readonly("fec",
                               [](const dsp::Segment& self) {
                                   return self.header
                                              ? std::optional<std::string>(self.header->code.name())
                                              : std::nullopt;
                               })
        .def_property_readonly("report", [](const dsp::Segment& self) { return self.report; });

    py::class_<Reader, std::shared_ptr<Reader>>(module, "BurstReader")
        .def(py::init([](const BurstFormat& format, int64_t rx, double false_alarm,
                         std::optional<double> max_carrier_offset_hz, bool keeps_raw_frames,
                         bool sensing) {
            return std::make_shared<Reader>(std::make_unique<dsp::BurstReader>(
                format, dsp::ReaderOptions{ rx, false_alarm, max_carrier_offset_hz,
                                            keeps_raw_frames, sensing }));
        }))
        .def("push", &push)
        .def("finish", [](Reader& self) { self.alone([&] { self.kernel().finish(); }); })
        .def("next", [](Reader& self) { return self.alone([&] { return self.kernel().next(); }); })
        .def("triggers", [](Reader& self) { return self.kernel().triggers(); })
        .def("header_failures", [](Reader& self) { return self.kernel().header_failures(); })
        .def("preambles_dropped", [](Reader& self) { return self.kernel().preambles_dropped(); })
        .def("other_modulation", [](Reader& self) { return self.kernel().other_modulation(); });

    using dsp::DecodedPacket;
    py::class_<DecodedPacket>(module, "DecodedPacket")
        .def_property_readonly("sequence", [](DecodedPacket& self) { return self.header.sequence; })
        .def_property_readonly("payload",
                               [](DecodedPacket& self) { return python_bytes(self.payload.bytes); })
        .def_property_readonly("fec", [](DecodedPacket& self) { return self.header.code.name(); })
        .def_property_readonly("crc_ok", [](DecodedPacket& self) { return self.payload.crc_ok; })
        .def_readonly("frames", &DecodedPacket::frames)
        .def_readonly("turbo_rounds", &DecodedPacket::turbo_rounds)
        .def_property_readonly("llrs", [](DecodedPacket& self) {
            return Array<float>(self.llrs.size(), self.llrs.data());
        });

    py::class_<SharedBackEnd, std::shared_ptr<SharedBackEnd>>(module, "BackEnd")
        .def(py::init(
            [](const BurstFormat& format, int rx, py::object detector, int64_t turbo_rounds) {
                using Own = Shared<dsp::Detector>;
                std::unique_ptr<dsp::LlrDetector> adapter;
                if (py::isinstance<Own>(detector)) { // Its paths need not go through Python.
                    const auto owner = detector.cast<std::shared_ptr<Own>>();
                    adapter = dsp::llr_detector(
                        format, std::shared_ptr<dsp::Detector>(owner, &owner->kernel()));
                    dsp::require(owner->kernel().rx() == rx, "the detector's rx_streams",
                                 owner->kernel().rx(), rx);
                } else {
                    adapter = std::make_unique<PythonDetector>(format, rx, std::move(detector));
                }
                return std::make_shared<SharedBackEnd>(
                    std::make_unique<dsp::BackEnd>(format, rx, std::move(adapter), turbo_rounds));
            }))
        .def("process",
             [](SharedBackEnd& self, const dsp::Segment& segment) {
                 return self.alone([&] { return self.kernel().process(segment); });
             })
        .def("abandon", [](SharedBackEnd& self) { self.alone([&] { self.kernel().abandon(); }); })
        .def("counts", [](SharedBackEnd& self) {
            return counts_of(self.alone([&] { return self.kernel().counts(); }));
        });

    py::class_<PayloadCodec>(module, "PayloadCodec")
        .def(py::init<const dsp::Frame&, uint16_t, const std::string&, uint8_t,
                      std::optional<double>>(),
             "frame"_a, "packet_bytes"_a, "fec"_a, "pilot_spacing"_a, "code_rate"_a = py::none())
        .def_property_readonly("rate", [](PayloadCodec& self) { return self.header.code.rate(); })
        .def("block_edges", [](PayloadCodec& self) { return self.codec.block_edges(self.header); })
        .def("feedback", &PayloadCodec::feedback)
        .def("coded_bits", [](PayloadCodec& self) { return self.header.coded_bits(); })
        .def("encode", &PayloadCodec::encode)
        .def("decode", &PayloadCodec::decode);

    const auto make_source =
        &make_writer<burst_source, std::optional<int64_t>, std::optional<double>>;
    bind_block<burst_source>(module, "burst_source", "")
        .def(py::init(make_source))
        .def("send", [](burst_source& self, const py::bytes& data) { self.send(bytes_of(data)); })
        .def("level_dbfs", &burst_source::level_dbfs)
        .def("close", &burst_source::close)
        .def("waiting", &burst_source::waiting)
        .def("dropped", &burst_source::dropped);
    bind_block<burst_sync>(module, "burst_sync", "")
        .def(py::init([](const BurstFormat& format, int64_t rx, double false_alarm,
                         std::optional<double> max_carrier_offset_hz, bool keeps_raw_frames,
                         bool sensing) {
            return std::make_shared<burst_sync>(
                format, dsp::ReaderOptions{ rx, false_alarm, max_carrier_offset_hz,
                                            keeps_raw_frames, sensing });
        }))
        .def("preambles_dropped", &burst_sync::preambles_dropped);
    module.attr("RECEIVER_QUEUE_LENGTH") = packet_sink::usual_queue_length;
    bind_block<packet_sink>(module, "packet_sink", "")
        .def(py::init([](const BurstFormat& format, std::shared_ptr<Shared<dsp::Detector>> owner,
                         int64_t queue_length, int64_t turbo_rounds) {
            return std::make_shared<packet_sink>(
                format, std::shared_ptr<dsp::Detector>(owner, &owner->kernel()), queue_length,
                turbo_rounds);
        }))
        .def("dropped",
             [](packet_sink& self) {
                 const DroppedMessages dropped = self.dropped();
                 return py::dict("packets_dropped"_a = dropped.packets,
                                 "stats_dropped"_a = dropped.stats);
             })
        .def("frames_dropped", [](packet_sink& self) { return self.dropped().frames; })
        .def("counts", [](packet_sink& self) { return counts_of(self.counts()); });
}

} // namespace gr::mpdd
