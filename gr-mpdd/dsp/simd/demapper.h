#pragma once

#include "../core/types.h"
#include <vector>

namespace gr::mpdd::dsp::simd {

/// Soft demapper for a constellation whose `axes` are each a PAM on `levels`, indexed by their
/// bits. It writes the exact log-likelihood ratio (LLR) of each bit of `count` symbols, which were
/// seen as `evidence / precision` in noise of variance `1 / precision`. `priors` is null, or has a
/// finite a-priori LLR for each bit; an LLR then takes in those of its symbol's other bits.
void demap(int axes,
           const std::vector<float>& levels,
           const Sample* evidence,
           const float* precision,
           const float* priors,
           int count,
           float* llrs);

/// Moves each bit's chance of being wrong, by the share `weight`, towards what `earlier` LLRs give
/// for the same decision. Those count for at most 0.4 against it, since it was made with more
/// knowledge. No sign changes.
void blend_llrs(float* llrs, const float* earlier, float weight, int count);

} // namespace gr::mpdd::dsp::simd
