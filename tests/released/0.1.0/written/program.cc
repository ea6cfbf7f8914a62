// A user's program that names everything in the nine public headers. It exits with 0.
#include <gnuradio/mpdd/blocks/channel.h>
#include <gnuradio/mpdd/blocks/demodulator.h>
#include <gnuradio/mpdd/blocks/detector.h>
#include <gnuradio/mpdd/blocks/modulator.h>
#include <gnuradio/mpdd/dsp/channel.h>
#include <gnuradio/mpdd/dsp/detector.h>
#include <gnuradio/mpdd/dsp/frame.h>
#include <gnuradio/mpdd/dsp/modem.h>
#include <gnuradio/mpdd/dsp/path.h>

#include <cstddef>
#include <type_traits>

namespace mpdd = gr::mpdd;
namespace dsp = gr::mpdd::dsp;

// Braces fill a struct in order, so new fields must come last.
#pragma GCC diagnostic ignored "-Winvalid-offsetof"
#define FIRST(Struct, field) static_assert(offsetof(dsp::Struct, field) == 0)
#define NEXT(Struct, before, field)                                                                \
    static_assert(offsetof(dsp::Struct, field) - offsetof(dsp::Struct, before) -                   \
                      sizeof(dsp::Struct::before) <                                                \
                  alignof(decltype(dsp::Struct::field)))

FIRST(Path, delay_samples);
NEXT(Path, delay_samples, doppler_hz);
NEXT(Path, doppler_hz, rx);
NEXT(Path, rx, tx);
NEXT(Path, tx, gain);

FIRST(ChannelState, paths);
NEXT(ChannelState, paths, sample_rate_hz);
NEXT(ChannelState, sample_rate_hz, reference_sample);
NEXT(ChannelState, reference_sample, noise_power);

FIRST(Change, paths);
NEXT(Change, paths, reference_sample);
NEXT(Change, reference_sample, noise_power);
NEXT(Change, noise_power, at_sample);

FIRST(FrameOptions, waveform);
NEXT(FrameOptions, waveform, symbols);
NEXT(FrameOptions, symbols, prefix);
NEXT(FrameOptions, prefix, modulation);
NEXT(FrameOptions, modulation, max_doppler_bins);
NEXT(FrameOptions, max_doppler_bins, c1);
NEXT(FrameOptions, c1, c2);
NEXT(FrameOptions, c2, doppler_bins);
NEXT(FrameOptions, doppler_bins, advance);

FIRST(DetectorOptions, tx_streams);
NEXT(DetectorOptions, tx_streams, rx_streams);
NEXT(DetectorOptions, rx_streams, algorithm);
NEXT(DetectorOptions, algorithm, output);
NEXT(DetectorOptions, output, iterations);
NEXT(DetectorOptions, iterations, damping);
NEXT(DetectorOptions, damping, early_stop);
NEXT(DetectorOptions, early_stop, threads);

static_assert(int(dsp::Waveform::ofdm) == 0 && int(dsp::Waveform::otfs) == 1 &&
              int(dsp::Waveform::afdm) == 2);
static_assert(int(dsp::Output::bits) == 0 && int(dsp::Output::llr) == 1 &&
              int(dsp::Output::symbols) == 2);
static_assert(int(dsp::Method::gabp) == 0 && int(dsp::Method::ep) == 1 &&
              int(dsp::Method::lmmse) == 2 && int(dsp::Method::zf) == 3 &&
              int(dsp::Method::one_tap) == 4);
static_assert(std::is_same_v<dsp::Sample, std::complex<float>> &&
              std::is_same_v<dsp::Complex, std::complex<double>>);

namespace {

const std::vector<dsp::Path> paths{ { 3, 100, 1, 1, { dsp::Complex(0, 0.5) } } };
const dsp::ChannelState state{ paths, 20e6, 0, { 0.01 } };

dsp::Frame make_frame()
{
    const dsp::FrameOptions options{ "afdm", 64, 8, "bpsk", 1.0, 0.04, 0.001, 8, 2 };
    return dsp::Frame(options).with_modulation("qpsk");
}

bool use_paths()
{
    dsp::check_path(dsp::Path{});
    dsp::check_path(paths[0], "paths[0].");
    dsp::check_paths(paths);
    dsp::check_paths(paths, state.sample_rate_hz);
    dsp::check_shape(paths, 1, 1, "this program");
    dsp::check_noise_power(state.noise_power[0]);
    return paths[0].gain.size() == 1;
}

bool use_frame(const dsp::Frame& frame)
{
    const char* name = frame.waveform_name();
    const std::vector<dsp::Complex> points = frame.constellation().points();
    const int sizes[]{ frame.symbols(), frame.prefix(),       frame.samples(),
                       frame.advance(), frame.doppler_bins(), frame.delay_bins() };
    const double chirps[]{ frame.max_doppler_bins(), frame.c1(), frame.c2() };
    return frame.waveform() == dsp::Waveform::afdm && name == std::string("afdm") &&
           frame.constellation().name() == std::string("qpsk") &&
           points.size() == 1u << frame.constellation().bits() && sizes[2] == 72 &&
           chirps[1] == 0.04 && dsp::Frame(dsp::FrameOptions{}).symbols() == 256;
}

bool use_kernels(const dsp::Frame& frame)
{
    std::vector<dsp::Sample> symbols(64, { -0.7f, -0.7f }), sent(72), heard(72);
    std::vector<float> real(64), imaginary(64);
    dsp::Modem modem(frame);
    modem.spread(symbols.data(), real.data(), imaginary.data());
    modem.despread(real.data(), imaginary.data(), symbols.data());
    modem.modulate(symbols.data(), sent.data());

    dsp::Channel channel(paths, 20e6, 0.0, uint64_t{ 1 }, std::nullopt, uint64_t{ 0 });
    const dsp::Guide guide = [](uint64_t sample, bool) {
        return dsp::Course{ { dsp::Change{ paths, 0, std::nullopt, sample } }, std::nullopt };
    };
    channel.set_guide(guide);
    channel.ask_guide(std::optional<uint64_t>(10));
    channel.schedule(dsp::Change{ std::nullopt, 0, 1e-4, 20 });
    size_t changes = 0;
    const dsp::Channel::Listener listener = [&](size_t) { ++changes; };
    const dsp::Sample* in[]{ sent.data() };
    dsp::Sample* out[]{ heard.data() };
    channel.process(in, out, 0);
    channel.process(in, out, sent.size(), listener);
    modem.demodulate(heard.data(), symbols.data());

    dsp::Detector detector(frame, dsp::DetectorOptions{ 1, 1, "ep", "bits", 4, 0.9, true, 1 });
    detector.set_iterations(std::optional<int64_t>(8));
    detector.set_damping(std::nullopt);
    const dsp::Channel& fixed_channel = channel;
    const dsp::Detector& fixed = detector;
    detector.set_channel(fixed_channel.state());
    std::vector<uint8_t> bits(fixed.items_per_frame() * fixed.item_size());
    const dsp::Sample* received[]{ symbols.data() };
    const uint64_t starts[]{ 8 };
    void* found[]{ bits.data() };
    const size_t erased = detector.detect(received, starts, 1, found);

    return erased == 0 && bits == std::vector<uint8_t>(128, 1) && changes > 0 &&
           fixed.has_channel() && fixed.output() == dsp::Output::bits && fixed.threads() == 1 &&
           fixed.frame().symbols() == 64 && fixed.tx() == fixed_channel.tx() &&
           fixed.rx() == fixed_channel.rx() && fixed_channel.latency_samples() == 0 &&
           fixed_channel.next_sample() == 72;
}

bool use_blocks(const dsp::Frame& frame)
{
    const auto modulator = std::make_shared<mpdd::modulator>(frame, 1);
    const auto channel = std::make_shared<mpdd::channel>(
        std::make_unique<dsp::Channel>(paths, 20e6, 0, 0, false, 0));
    const auto demodulator = std::make_shared<mpdd::demodulator>(frame, 1);
    const auto detector = std::make_shared<mpdd::detector>(
        std::make_unique<dsp::Detector>(frame, dsp::DetectorOptions{}));
    const std::vector<gr::block_sptr> chain{ modulator, channel, demodulator, detector };

    const mpdd::channel::Interpreter interpreter = [](const mpdd::Fields&,
                                                      std::optional<uint64_t>) {};
    channel->set_interpreter(interpreter);
    dsp::Channel& emulator = channel->kernel();
    dsp::Detector& kernel = detector->kernel();
    kernel.set_channel(state);
    [[maybe_unused]] bool (mpdd::channel::*start)() = &mpdd::channel::start;
    [[maybe_unused]] void (mpdd::demodulator::*forecast)(int, gr_vector_int&) =
        &mpdd::demodulator::forecast;
    const std::string failures =
        modulator->failure() + channel->failure() + demodulator->failure() + detector->failure();
    return failures.empty() && detector->erased_frames() == 0 && emulator.rx() == 1;
}

} // namespace

int main()
{
    const dsp::Frame frame = make_frame();
    return use_paths() && use_frame(frame) && use_kernels(frame) && use_blocks(frame) ? 0 : 1;
}
