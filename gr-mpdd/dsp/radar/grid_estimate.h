#pragma once

#include "pda.h"
#include "../estimation/matched_filter_bank.h"

namespace gr::mpdd::dsp {

/// On-grid sparse recovery of the paths, by probabilistic data association (PDA).
struct GridEstimate
{
    /// A cell that stands for its neighbours in Doppler, among which PDA shares a path's gain.
    struct Peak
    {
        Cell cell;
        Eigen::RowVectorXcd gain; ///< for each rx x tx pair
        double energy;            ///< what it explains of the echo
    };

    /// Runs on the whole grid where its basis fits `most_columns`, else on the cells with the
    /// largest `energies`.
    GridEstimate(Echo& echo,
                 const InterferenceSubspace& interference,
                 const Pulse& pulse,
                 const Grid& grid,
                 const std::vector<float>& energies,
                 int most_columns,
                 const PdaOptions& options);

    std::vector<size_t> cells; ///< the cell of each row of the gains
    PdaResult result;
    std::vector<Peak> peaks; ///< strongest first
};

} // namespace gr::mpdd::dsp
