#pragma once

#include "../estimation/algebra.h"
#include <optional>

namespace gr::mpdd::dsp {

/// A dictionary in factors. Cells come in groups that share a delay. A group has one block of
/// `basis` for each sent stream, and its cells' columns are that block times `mix`. Dopplers within
/// a bin are nearly parallel, so a block has far fewer columns than the group has cells.
struct Dictionary
{
    Matrix basis;
    Matrix mix;
    int tx;
};

struct PdaOptions
{
    int iterations;
    double damping;
    int targets;                 ///< a first guess
    std::optional<double> noise; ///< learnt if it is not given
    double noise_floor;
    double freedom; ///< the dimensions of a received stream
};

struct PdaResult
{
    Matrix gains; ///< posterior means: a row for each cell; a column for each rx x tx pair
    double noise;
};

/// Probabilistic data association (PDA): message passing for sparse recovery, with a
/// Bernoulli-Gaussian prior. It is the chapter's Algorithm 2, with zero prior mean. Streams share
/// one support and one variance.
PdaResult run_pda(const Dictionary& dictionary, const Matrix& received, const PdaOptions& options);

} // namespace gr::mpdd::dsp
