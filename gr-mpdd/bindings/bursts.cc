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

/// The kernel and its block take the same arguments.
template <class Class>
std::shared_ptr<Class> make_writer(const BurstFormat& format,
                                   const std::string& fec,
                                   int64_t pilot_spacing,
                                   double level_dbfs,
                                   std::optional<int64_t> padding_samples)
{
    return std::make_shared<Class>(std::make_unique<dsp::BurstWriter>(
        format, dsp::WriterOptions{ fec, pilot_spacing, level_dbfs, padding_samples }));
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

/// `soft` is (streams, frames, bits).
py::object assemble(dsp::PacketAssembler& self, const Array<float>& soft)
{
    const BurstFormat& format = self.format();
    const int bits = format.frame_bits() / format.streams();
    require_shape(soft.ndim() == 3 && soft.shape(0) == format.streams() && soft.shape(2) == bits,
                  "the detector's result", soft, "(", format.streams(), ", frames, ", bits, ")");
    auto streams = streams_of(soft.data(), soft.size(), format.streams());
    for (py::ssize_t frame = 0; frame < soft.shape(1); ++frame) {
        if (const std::optional<dsp::Bytes> payload = self.add(streams.data()))
            return py::bytes(std::string(payload->begin(), payload->end()));
        for (const float*& stream : streams)
            stream += bits;
    }
    return py::none();
}

/// The payload's coding alone, for packets of one kind.
struct PayloadCoder
{
    dsp::Header header;
    dsp::Coder coder;

    PayloadCoder(const dsp::Frame& frame, uint16_t length, bool fec, uint8_t pilot_spacing)
        : header{ 0, length, fec ? dsp::Fec::conv : dsp::Fec::none, frame.constellation().bits(),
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
        const dsp::Bytes bits = coder.encode(header, bytes.data(), count);
        return Array<uint8_t>(bits.size(), bits.data());
    }

    py::tuple guess(const Array<float>& given, uint32_t sequence)
    {
        require_shape(given.size() >= header.coded_bits(), "soft", given, "at least ",
                      header.coded_bits(), " bits");
        std::vector<float> soft(given.data(), given.data() + given.size());
        header.sequence = sequence;
        const auto [bytes, whole] = coder.guess(header, soft);
        return py::make_tuple(py::bytes(std::string(bytes.begin(), bytes.end())), whole);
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
    py::class_<BurstFormat>(module, "BurstFormat")
        .def(py::init([](const dsp::Frame& frame, double sample_rate_hz, int64_t streams,
                         int64_t oversampling, std::optional<double> offset_hz) {
            return BurstFormat(frame, { sample_rate_hz, oversampling, offset_hz, streams });
        }))
        .def_property_readonly("offset_hz", &BurstFormat::offset_hz);

    py::class_<Writer, std::shared_ptr<Writer>>(module, "BurstWriter")
        .def(py::init(&make_writer<Writer>))
        .def("write", &write_burst)
        .def("padding_samples", [](Writer& self) { return self.kernel().padding_samples(); })
        .def("level_dbfs", [](Writer& self) { return self.kernel().level_dbfs(); })
        .def("bits", [](Writer& self) {
            const dsp::Bytes bits = self.alone([&] { return self.kernel().bits(); });
            return Array<uint8_t>(bits.size(), bits.data());
        });

    using dsp::Segment;
    py::class_<Segment>(module, "Segment")
        .def_readonly("opens_burst", &Segment::opens_burst)
        .def_readonly("starts", &Segment::starts)
        .def_property_readonly("sequence", [](Segment& self) { return self.header.sequence; })
        .def_property_readonly(
            "symbols",
            [](Segment& self) { return Array<Sample>(self.symbols.size(), self.symbols.data()); })
        .def_property_readonly("channel",
                               [](Segment& self) {
                                   const dsp::ChannelState& state = self.state;
                                   return py::make_tuple(state.paths, state.sample_rate_hz,
                                                         state.noise_power, state.reference_sample);
                               })
        .def_property_readonly("report", [](Segment& self) {
            const dsp::LinkReport& report = self.report;
            return py::dict("start_sample"_a = report.start_sample, "snr_db"_a = report.snr_db,
                            "carrier_offset_hz"_a = report.carrier_offset_hz,
                            "clock_offset_ppm"_a = report.clock_offset_ppm,
                            "paths"_a = report.paths);
        });

    py::class_<Reader, std::shared_ptr<Reader>>(module, "BurstReader")
        .def(py::init([](const BurstFormat& format, int64_t rx, double false_alarm) {
            return std::make_shared<Reader>(
                std::make_unique<dsp::BurstReader>(format, rx, false_alarm));
        }))
        .def("push", &push)
        .def("finish", [](Reader& self) { self.alone([&] { self.kernel().finish(); }); })
        .def("next", [](Reader& self) { return self.alone([&] { return self.kernel().next(); }); })
        .def("triggers", [](Reader& self) { return self.kernel().triggers(); })
        .def("header_failures", [](Reader& self) { return self.kernel().header_failures(); })
        .def("other_modulation", [](Reader& self) { return self.kernel().other_modulation(); });

    using dsp::PacketAssembler;
    py::class_<PacketAssembler>(module, "PacketAssembler")
        .def(py::init<const BurstFormat&>())
        .def("open", [](PacketAssembler& self, const Segment& first) { self.open(first.header); })
        .def("add", &assemble)
        .def("abandon", &PacketAssembler::abandon)
        .def("counts", [](PacketAssembler& self) { return counts_of(self.counts()); });

    py::class_<PayloadCoder>(module, "PayloadCoder")
        .def(py::init<const dsp::Frame&, uint16_t, bool, uint8_t>())
        .def("coded_bits", [](PayloadCoder& self) { return self.header.coded_bits(); })
        .def("encode", &PayloadCoder::encode)
        .def("guess", &PayloadCoder::guess);

    bind_block<burst_source>(module, "burst_source", "")
        .def(py::init(&make_writer<burst_source>))
        .def("send", [](burst_source& self, const py::bytes& data) { self.send(bytes_of(data)); })
        .def("level_dbfs", &burst_source::level_dbfs)
        .def("close", &burst_source::close)
        .def("waiting", &burst_source::waiting);
    bind_block<burst_sync>(module, "burst_sync", "")
        .def(py::init<const BurstFormat&, int64_t, double>());
    bind_block<packet_sink>(module, "packet_sink", "")
        .def(py::init<const BurstFormat&>())
        .def("counts", [](packet_sink& self) { return counts_of(self.counts()); });
}

} // namespace gr::mpdd
