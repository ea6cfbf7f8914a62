#include "arrays.h"

#include "blocks/impairments.h"
#include "dsp/core/size_limits.h"

namespace gr::mpdd {
namespace {

using SharedImpairments = Shared<dsp::Impairments>;

/// Reads the keywords now, so that the edit needs no Python.
impairments::Edit edit_of(const py::kwargs& given)
{
    std::vector<std::pair<std::string, std::optional<double>>> values;
    const py::object real = py::module_::import("numbers").attr("Real");
    for (const auto& [key, value] : given) {
        const std::string name = py::str(key);
        if (!value.is_none() && (!py::isinstance(value, real) || py::isinstance<py::bool_>(value)))
            throw py::type_error(dsp::text(name, " is ", std::string(py::repr(value)),
                                           "; it must be a real number, or None for off"));
        values.emplace_back(name, value.cast<std::optional<double>>());
    }
    return [values](dsp::ImpairmentSettings& settings) {
        for (const auto& [name, value] : values)
            settings.named(name) = value;
    };
}

dsp::ImpairmentSettings impairment_settings(double sample_rate_hz, const py::kwargs& given)
{
    dsp::ImpairmentSettings settings;
    settings.sample_rate_hz = sample_rate_hz;
    edit_of(given)(settings);
    return settings;
}

template <class Class, class Binding>
void define_impairments(Binding& binding)
{
    binding.def(py::init([](double sample_rate_hz, const std::string& end, int64_t streams,
                            const py::object& seed, const py::kwargs& given) {
                    const bool receives = dsp::choice("end", end, std::array{ "tx", "rx" });
                    return std::make_shared<Class>(std::make_unique<dsp::Impairments>(
                        impairment_settings(sample_rate_hz, given),
                        receives ? dsp::End::rx : dsp::End::tx,
                        dsp::in_range("streams", streams, 1, dsp::limits::max_streams),
                        count_of(seed, "seed")));
                }),
                "sample_rate_hz"_a, "end"_a = "tx", "streams"_a = 1, "seed"_a = 0);
    binding.def("_schedule",
                [](Class& self, uint64_t sample, double rate_hz, const py::kwargs& given) {
                    self.kernel().schedule(impairment_settings(rate_hz, given), sample);
                });
}

py::array impair(SharedImpairments& self, const Array<Sample>& x, bool last)
{
    dsp::Impairments& kernel = self.kernel();
    const int streams = kernel.streams();
    require_shape(x.ndim() == 2 ? x.shape(0) == streams : x.ndim() == 1 && streams == 1, "x", x,
                  "(", streams, ", samples)", streams == 1 ? " or (samples,)" : "");
    const size_t count = x.size() / streams;
    // A clock offset adds a thousandth at most, and the few samples that were held back.
    const size_t room = count + count / 500 + 128;
    auto values = std::make_unique<std::vector<Sample>>(streams * room);
    const auto in = streams_of(x.data(), x.size(), streams);
    const auto out = streams_of(values->data(), values->size(), streams);
    dsp::Impairments::Moved done{ 0, 0 };
    self.alone([&] {
        for (dsp::Impairments::Moved moved{ 1, 1 }; moved.in + moved.out > 0;) {
            moved =
                kernel.advance(in.data(), out.data(), done, count - done.in, room - done.out, last);
            done.in += moved.in, done.out += moved.out;
        }
        for (int s = 1; s < streams; ++s)
            std::move(out[s], out[s] + done.out, values->data() + s * done.out);
    });
    const py::ssize_t made = done.out;
    return array_of(std::move(values), x.ndim() == 1 ? Shape{ made } : Shape{ streams, made });
}

} // namespace

void bind_impairments(py::module_& module)
{
    py::dict ranges;
    for (const dsp::ImpairmentKey& key : dsp::impairment_keys())
        ranges[key.name] = py::make_tuple(key.low, key.high);
    module.attr("IMPAIRMENT_RANGES") = ranges;

    auto block = bind_block<impairments>(
        module, "impairments",
        R"(The impairments of a radio whose streams share an oscillator and a sample clock.

end: "tx" or "rx", which sets their order and their signs.
seed: of the phase noise.
The rest are keywords, and each is off if left out or None:
carrier_offset_hz, carrier_offset_ppm: the oscillator's error. They add; the ppm are of carrier_hz.
clock_offset_ppm: the sample clock's error. It changes the number of samples, and tags follow.
linewidth_hz: Wiener phase noise, by the full width of its line at -3 dB.
iq_gain_db, iq_phase_deg: the IQ imbalance, of Q against I.
dc_dbfs, dc_phase_deg: the DC offset.
saturation_dbfs, rapp_smoothness: a Rapp amplifier's greatest output, and its p (default 2).
quantiser_bits, clip_dbfs: the converter's bits, and the full scale of I and of Q (default 0).)");
    define_impairments<impairments>(block);
    block
        .def(
            "update",
            [](impairments& self, const py::kwargs& given) { return self.update(edit_of(given)); },
            "Change any keywords, or sample_rate_hz. A value out of range is logged: then nothing "
            "changes, and the result is False.")
        .def("_air_samples", [](impairments& self) { return self.kernel().air_samples(); })
        .def("_hold_at", [](impairments& self, std::optional<uint64_t> sample) {
            self.kernel().hold_at(sample);
        });

    py::class_<SharedImpairments, std::shared_ptr<SharedImpairments>> kernel(
        module, "Impairments",
        "The kernel of `mpdd.impairments`, with the same arguments, on arrays.");
    define_impairments<SharedImpairments>(kernel);
    kernel
        .def("process", &impair, "x"_a, "last"_a = false,
             "The next output for x of (streams, samples), or a plain vector. A clock offset holds "
             "a few samples back until the next call, unless this is the `last`.")
        .def(
            "update",
            [](SharedImpairments& self, const py::kwargs& given) {
                self.kernel().update(edit_of(given));
            },
            "Change any keywords, or sample_rate_hz. If it raises, nothing has changed.");
}

} // namespace gr::mpdd
