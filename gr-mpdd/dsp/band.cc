#include "band.h"

#include "kernels/vectors.h"
#include <algorithm>

namespace gr::mpdd::dsp {

Band::Band(const Frame& frame)
    : d_frame(frame), d_modem(frame), d_tone(frame.symbols()), d_sum(frame.symbols())
{
}

void Band::load(const TapModel& model, uint64_t start_sample)
{
    d_model = &model;
    const int size = d_frame.symbols(), pairs = model.rx * model.tx;
    d_gains.assign(index(pairs, 0), 0);
    d_spread.resize(std::max(model.rx, model.tx) * size);

    d_elapsed = start_sample - d_frame.advance() - model.reference_sample;
    for (const TapModel::Tone& tone : model.tones) {
        fill_tone(d_tone.data(), size, tone.step * d_elapsed, tone.step);
        const Sample* gain = tone.gains.data();
        for (const int tap : tone.taps) {
            const int first = model.taps[tap].first, count = model.taps[tap].last - first;
            for (int pair = 0; pair < pairs; ++pair)
                kernels::add_scaled(&d_gains[index(pair, tap) + first], *gain++, &d_tone[first],
                                    count);
        }
    }

    const Phase c1 = phase_of(d_frame.c1());
    for (size_t tap = 0; c1 != 0 && tap < model.taps.size(); ++tap) {
        const int64_t delay = model.taps[tap].delay;
        fill_tone(d_tone.data(), size, c1 * (delay * delay), c1 * (-2 * delay));
        for (int pair = 0; pair < pairs; ++pair) {
            Sample* gains = &d_gains[index(pair, tap)];
            kernels::multiply(gains, d_tone.data(), gains, size);
        }
    }
}

void Band::turn_back(Sample* y)
{
    const Phase step = -d_model->removed_step;
    if (step == 0)
        return;
    const int size = d_frame.symbols();
    fill_tone(d_tone.data(), size, step * d_elapsed, step);
    for (int r = 0; r < d_model->rx; ++r, y += size) {
        d_modem.spread(y, d_sum.data());
        kernels::multiply(d_sum.data(), d_tone.data(), d_sum.data(), size);
        d_modem.despread(d_sum.data(), y);
    }
}

void Band::apply(const Sample* x, Sample* y) { multiply(false, x, y); }
void Band::apply_adjoint(const Sample* y, Sample* x) { multiply(true, y, x); }

void Band::multiply(bool adjoint, const Sample* in, Sample* out)
{
    const int size = d_frame.symbols(), tx = d_model->tx;
    const int inputs = adjoint ? d_model->rx : tx, outputs = adjoint ? tx : d_model->rx;
    for (int i = 0; i < inputs; ++i)
        d_modem.spread(in + i * size, &d_spread[i * size]);

    Sample* sum = d_sum.data();
    for (int o = 0; o < outputs; ++o) {
        std::fill_n(sum, size, 0);
        for (int i = 0; i < inputs; ++i) {
            const Sample* u = &d_spread[i * size];
            for (size_t tap = 0; tap < d_model->taps.size(); ++tap) {
                const Sample* h = gains(adjoint ? i * tx + o : o * tx + i, tap);
                const int shift = wrap(d_model->taps[tap].delay, size), rest = size - shift;
                if (adjoint) {
                    kernels::add_conjugate_product(sum, h + shift, u + shift, rest);
                    kernels::add_conjugate_product(sum + rest, h, u, shift);
                } else {
                    kernels::add_product(sum + shift, h + shift, u, rest);
                    kernels::add_product(sum, h, u + rest, shift);
                }
            }
        }
        d_modem.despread(sum, out + o * size);
    }
}

} // namespace gr::mpdd::dsp
