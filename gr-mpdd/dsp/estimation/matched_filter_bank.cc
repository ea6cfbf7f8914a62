#include "matched_filter_bank.h"

#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

/// The fastest Doppler turns a sixteenth in a stretch, which loses 0.06 dB.
int stretch_for(const Echo& echo, const Grid& grid)
{
    const double fastest =
        std::max({ -grid.dopplers.front(), grid.dopplers.back(), 1 / echo.span() });
    return static_cast<int>(std::clamp(1 / (16 * fastest), 1.0, 1e9));
}

} // namespace

MatchedFilterBank::MatchedFilterBank(const Echo& echo, Grid grid, int padding)
    : d_grid(std::move(grid)),
      d_stretch(stretch_for(echo, d_grid)),
      d_length(fast_length(padding * static_cast<int>(echo.span() / d_stretch + 1))),
      d_fft(d_length, 1),
      d_energies(d_grid.size())
{
    for (const double time : echo.times())
        d_stretch_of.push_back(static_cast<int>((time - echo.times()[0] + 0.5) / d_stretch));
    for (const double doppler : d_grid.dopplers)
        d_bin_of.push_back(
            wrap(static_cast<int>(std::lround(doppler * d_stretch * d_length)), d_length));
}

const std::vector<float>& MatchedFilterBank::energies(Echo& echo,
                                                      const Pulse& pulse,
                                                      const Matrix& signal,
                                                      const Visit& visit)
{
    Matrix outputs(echo.tx() * signal.cols(), visit ? d_bin_of.size() : 0);
    std::fill(d_energies.begin(), d_energies.end(), 0.0f);
    float* row = d_energies.data();
    for (const double delay : d_grid.delays) {
        const Matrix sent = echo.delayed(pulse, delay);
        for (Eigen::Index t = 0; t < sent.cols(); ++t) {
            const double energy = sent.col(t).squaredNorm() + 1e-9;
            for (Eigen::Index r = 0; r < signal.cols(); ++r) {
                Sample* sums = d_fft.in();
                std::fill_n(sums, d_length, 0);
                for (Eigen::Index i = 0; i < sent.rows();) {
                    const int stretch = d_stretch_of[i];
                    Complex sum = 0;
                    for (; i < sent.rows() && d_stretch_of[i] == stretch; ++i)
                        sum += std::conj(sent(i, t)) * signal(i, r);
                    sums[stretch] = Sample(sum);
                }
                d_fft.forward();
                for (size_t d = 0; d < d_bin_of.size(); ++d)
                    row[d] += static_cast<float>(std::norm(d_fft.out()[d_bin_of[d]]) / energy);
                for (Eigen::Index d = 0; d < outputs.cols(); ++d)
                    outputs(r * sent.cols() + t, d) =
                        Complex(d_fft.out()[d_bin_of[d]]) / std::sqrt(energy);
            }
        }
        if (visit)
            visit(outputs);
        row += d_bin_of.size();
    }
    return d_energies;
}

} // namespace gr::mpdd::dsp
