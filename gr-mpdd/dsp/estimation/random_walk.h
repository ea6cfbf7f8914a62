#pragma once

#include "../path.h"
#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::mpdd::dsp {

/// Noisy views of a random walk (a Wiener process), whose `Value` is a float or a `Sample`. A
/// `rate` is the variance that it gains with each sample.
template <class Value>
class RandomWalk
{
public:
    struct View
    {
        int64_t time;
        Value value;
        float variance;
    };
    std::vector<View> views; ///< in order

    /// Against a rate of 0, in nepers.
    float evidence(float rate) const { return cost(0) - cost(rate); }

    /// The likeliest of `count` rates that rise from `least` by factors of 4.
    float likeliest_rate(float least, int count) const
    {
        float best = cost(least);
        for (float next; --count > 0 && (next = cost(4 * least)) < best; least *= 4)
            best = next;
        return least;
    }

    /// Replaces each value by its MMSE estimate from all (Rauch, Tung and Striebel).
    void smooth(float rate)
    {
        for (size_t i = 1; i < views.size(); ++i)
            views[i] = filtered(views[i - 1], views[i], rate);
        for (size_t i = views.size(); i-- > 1;) {
            View& early = views[i - 1];
            early.value += (views[i].value - early.value) *
                           (early.variance / predicted(early, views[i], rate));
        }
    }

private:
    static float predicted(const View& state, const View& next, float rate)
    {
        return state.variance + rate * (next.time - state.time);
    }
    static View filtered(const View& state, const View& next, float rate)
    {
        const float variance = predicted(state, next, rate);
        const float gain = variance / (variance + next.variance);
        return { next.time, state.value + gain * (next.value - state.value), gain * next.variance };
    }
    /// The negative log-likelihood, by a Kalman filter's innovations.
    float cost(float rate) const
    {
        View state = views.front();
        double squares = 0, logs = 0, product = 1;
        for (size_t i = 1; i < views.size(); ++i) {
            const float total = predicted(state, views[i], rate) + views[i].variance;
            squares += std::norm(views[i].value - state.value) / total;
            if ((product *= total / views[i].variance) > 1e100)
                logs += std::log(std::exchange(product, 1));
            state = filtered(state, views[i], rate);
        }
        return static_cast<float>((squares + logs + std::log(product)) * sizeof(Value) /
                                  sizeof(Sample));
    }
};

/// Calls `visit(i, value)` for the `size` samples from `first` on, with straight lines between
/// views.
template <class View, class Visit>
void for_each_between(const std::vector<View>& views, int64_t first, int size, Visit visit)
{
    auto late = std::partition_point(views.begin() + 1, views.end() - 1,
                                     [&](const View& view) { return view.time <= first; });
    for (int i = 0; i < size; ++i) {
        late += late->time <= first + i && late + 1 != views.end();
        const View& early = late[-1];
        const float share = static_cast<float>(first + i - early.time) / (late->time - early.time);
        visit(i, early.value + std::clamp(share, 0.0f, 1.0f) * (late->value - early.value));
    }
}

} // namespace gr::mpdd::dsp
