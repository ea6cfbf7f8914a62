#pragma once

#include "../frame.h"
#include <vector>

/// What keeps the log-likelihood ratios (LLRs) of the linear detectors and of expectation
/// propagation (EP) calibrated where their Gaussian model fails.
namespace gr::mpdd::dsp {

/// Noise variance estimation from a stream's own estimates, by expectation maximisation (EM).
///
/// A fade that moves through a frame, or an error in the channel, scatters the estimates about the
/// constellation by more than their precision allows. It often does so for a run of symbols alone.
class ScatterMeter
{
public:
    explicit ScatterMeter(int symbols);

    /// `scatter` is each symbol's precision times its expected squared error, whose mean should be
    /// 1. Writes the factors that bring it there, or returns false if chance explains all of it.
    bool scales(const float* scatter, float* factors);

private:
    int d_size;
    std::vector<int> d_edges;
    std::vector<float> d_shares; ///< one over each run's length
    std::vector<float> d_means;  ///< of each run, with the last before them and the first after
    std::vector<float> d_locals; ///< with the neighbours'
};

/// How much of its first round's doubt EP must keep.
///
/// Where a few symbols can stand in for each other, EP locks onto one of the patterns, right or
/// wrong, and each of them then confirms the rest. The first round is LMMSE, which has no such
/// feedback, and so still shows which bits are at risk. The share of its errors that survive
/// grows with `variance_ratio`, the second round's posterior variance over the first's, and with
/// `coherence`, the largest squared correlation between two streams' channels.
float first_round_weight(const Frame& frame, float variance_ratio, float coherence);

} // namespace gr::mpdd::dsp
