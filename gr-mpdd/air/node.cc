#include "node.h"

#include "dsp/simd/noise.h"
#include "dsp/simd/vectors.h"
#include <algorithm>

namespace gr::mpdd::air {

void Meter::add(Sample* const* streams, int number, size_t count, bool clips)
{
    // Sums over all links and gains then stay inside single precision.
    constexpr float huge = 1e9f;
    samples += count;
    for (int s = 0; s < number; ++s) {
        dsp::simd::Level level = dsp::simd::level_of(streams[s], count);
        if (!(level.peak <= 1 && std::isfinite(level.energy))) {
            for (Sample* each = streams[s]; each != streams[s] + count; ++each) {
                const float i = std::fabs(each->real()), q = std::fabs(each->imag());
                if (!(i + q < huge)) {
                    *each = 0;
                    ++invalid;
                } else if (std::max(i, q) > 1) {
                    ++clipped;
                    if (clips)
                        *each = { std::clamp(each->real(), -1.0f, 1.0f),
                                  std::clamp(each->imag(), -1.0f, 1.0f) };
                }
            }
            level = dsp::simd::level_of(streams[s], count);
        }
        energy += level.energy / number;
    }
}

Sample* const* Streams::room(size_t count)
{
    for (size_t s = 0; s < d_samples.size(); ++s) {
        d_samples[s].resize(std::max({ count, d_samples[s].size(), chunk_samples }));
        d_starts[s] = d_samples[s].data();
    }
    return d_starts.data();
}

Sample* const* Streams::zeros(size_t count)
{
    room(count);
    for (Sample* start : d_starts)
        std::fill_n(start, count, 0);
    return d_starts.data();
}

void add_noise(
    Sample* const* streams, int number, uint64_t first, size_t count, double power, uint64_t seed)
{
    constexpr int block = dsp::simd::block_samples;
    alignas(64) float parts[2 * block];
    Sample noise[block];
    for (size_t done = 0; power > 0 && done < count;) {
        const int offset = (first + done) % block;
        const int part = std::min<size_t>(block - offset, count - done);
        for (int s = 0; s < number; ++s) {
            dsp::simd::fill_noise(parts, dsp::simd::whole_vectors(offset, offset + part),
                                  dsp::simd::noise_key(seed, s), first + done - offset,
                                  std::sqrt(power));
            dsp::simd::join(noise, parts + offset, parts + block + offset, part);
            dsp::simd::accumulate(streams[s] + done, noise, part);
        }
        done += part;
    }
}

} // namespace gr::mpdd::air
