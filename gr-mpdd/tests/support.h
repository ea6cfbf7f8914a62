#pragma once

#include "dsp/channel.h"
#include "dsp/core/types.h"
#include "dsp/modem.h"
#include <gtest/gtest.h>
#include <random>

// These tests reach every kernel without Python, so that sanitizers can watch them.
namespace gr::mpdd::dsp::test {

using Stream = std::vector<Sample>;
using Streams = std::vector<Stream>;
constexpr double rate = 20e6;

template <class T>
std::vector<T*> pointers(std::vector<std::vector<T>>& streams, size_t first = 0)
{
    std::vector<T*> result;
    for (auto& stream : streams)
        result.push_back(stream.data() + first);
    return result;
}

inline Stream gaussian(size_t count, unsigned seed)
{
    std::mt19937 random(seed);
    std::normal_distribution<float> normal(0, std::sqrt(0.5f));
    Stream result(count);
    for (Sample& value : result)
        value = { normal(random), normal(random) };
    return result;
}

inline Frame frame_of(const char* waveform, int symbols, const char* modulation = "qpsk")
{
    FrameOptions options;
    options.waveform = waveform;
    options.symbols = symbols;
    options.modulation = modulation;
    options.prefix = 30;
    options.advance = 9;
    options.max_doppler_bins = 1;
    return Frame(options);
}

/// A strong path from each input to the output of its number, and two weaker ones between all.
inline std::vector<Path> three_paths(int rx, int tx)
{
    std::vector<Path> paths{ { 0, 3e3, rx, tx, {} },
                             { 2.5, -41e3, rx, tx, {} },
                             { 6, 77e3, rx, tx, {} } };
    for (int i = 0; i < rx * tx; ++i) {
        paths[0].gain.emplace_back(i / tx % tx == i % tx);
        paths[1].gain.push_back(std::polar(0.2, 1.0 * i * i));
        paths[2].gain.push_back(std::polar(0.1, 2.0 * i));
    }
    return paths;
}

/// In calls of `chunk` samples.
inline Streams through(Channel& channel, Streams in, size_t chunk = 1 << 30)
{
    const size_t count = in[0].size();
    Streams out(channel.rx(), Stream(count));
    for (size_t at = 0; at < count; at += chunk)
        channel.process(pointers(in, at).data(), pointers(out, at).data(),
                        std::min(chunk, count - at));
    return out;
}

/// Random frames over a channel, before the modulator and after the demodulator.
struct Link
{
    std::vector<std::vector<uint8_t>> bits;
    Streams sent, heard;
    std::vector<uint64_t> starts;

    Link(const Frame& frame, const std::vector<Path>& paths, double noise_power, int frames)
        : bits(paths[0].tx), sent(paths[0].tx)
    {
        std::mt19937 random(1);
        const auto points = frame.constellation().points();
        const int size = frame.symbols();
        Modem modem(frame);
        Streams samples(sent.size(), Stream((frames + 1) * frame.samples()));
        for (size_t port = 0; port < sent.size(); ++port) {
            for (int i = 0; i < frames * size; ++i) {
                const size_t index = random() % points.size();
                sent[port].emplace_back(points[index]);
                for (int bit = frame.constellation().bits(); bit-- > 0;)
                    bits[port].push_back(index >> bit & 1);
            }
            for (int k = 0; k < frames; ++k)
                modem.modulate(&sent[port][k * size], &samples[port][k * frame.samples()]);
        }
        Channel channel(paths, rate, noise_power, 1, true, 0);
        const Streams out = through(channel, samples);
        heard.assign(out.size(), Stream(frames * size));
        for (int k = 0; k < frames; ++k) {
            const int first = channel.latency_samples() + k * frame.samples();
            starts.push_back(first + frame.prefix());
            for (size_t port = 0; port < out.size(); ++port)
                modem.demodulate(&out[port][first], &heard[port][k * size]);
        }
    }
};

} // namespace gr::mpdd::dsp::test
