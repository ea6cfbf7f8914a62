#include "pda.h"

#include "../simd/cholesky.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

/// With E = B T, the least-squares coefficients z of B hold all that y says. They are T h in noise
/// of covariance noise (B^H B)^-1, so E^H Sigma^-1 is T^H (noise (B^H B)^-1 + T V T^H)^-1 on them.
/// That matrix is as small as the basis, however long the frames are.
class Beliefs
{
public:
    Beliefs(const Dictionary& dictionary, const Matrix& received)
        : d_mix(dictionary.mix),
          d_tx(dictionary.tx),
          d_rx(static_cast<int>(received.cols())),
          d_rank(static_cast<int>(d_mix.rows())),
          d_size(static_cast<int>(dictionary.basis.cols())),
          d_matrix(d_size),
          d_root(d_size)
    {
        // The regulariser serves where there are more columns than samples.
        const Matrix products = gram(dictionary.basis);
        d_spread = inverse(products, 1e-11 * (products.trace().real() / d_size + 1));
        d_fit = product(d_spread, inner(dictionary.basis, received));
        d_unexplained = (received - product(dictionary.basis, d_fit)).squaredNorm();
        const Eigen::Index cells = d_size / d_rank / d_tx * d_mix.cols();
        correlations.resize(cells, d_rx * d_tx);
        precision.resize(cells, d_tx);
    }

    void update(const Matrix& means, const Eigen::VectorXd& variances, double noise)
    {
        const Eigen::Index width = d_mix.cols();
        for (int i = 0; i < d_size; ++i)
            for (int j = i; j < d_size; ++j)
                d_matrix.set(i, j, noise * std::conj(d_spread(j, i)));
        d_solved = d_fit;
        for_each_block([&](int first, Eigen::Index cell, int t) {
            for (Eigen::Index d = 0; d < width; ++d) {
                for (int a = 0; a < d_rank; ++a) {
                    const Complex weighted = d_mix(a, d) * variances[cell + d];
                    for (int b = a; b < d_rank; ++b)
                        d_matrix.set(first + a, first + b,
                                     d_matrix(first + a, first + b) +
                                         weighted * std::conj(d_mix(b, d)));
                    for (int r = 0; r < d_rx; ++r)
                        d_solved(first + a, r) -= d_mix(a, d) * means(cell + d, r * d_tx + t);
                }
            }
        });
        simd::invert_root(d_matrix, d_root);
        d_whitener =
            Matrix::NullaryExpr(d_size, d_size, [&](int i, int j) { return d_root(i, j); });
        d_solved = inner(d_whitener, product(d_whitener, d_solved));

        Matrix corner(d_rank, d_rank);
        for_each_block([&](int first, Eigen::Index cell, int t) {
            const auto columns = d_whitener.block(first, first, d_size - first, d_rank);
            for (int a = 0; a < d_rank; ++a)
                for (int b = a; b < d_rank; ++b)
                    corner(b, a) = std::conj(corner(a, b) = columns.col(a).dot(columns.col(b)));
            for (Eigen::Index d = 0; d < width; ++d) {
                const auto mix = d_mix.col(d);
                precision(cell + d, t) = std::max(mix.dot(corner.lazyProduct(mix)).real(), 1e-100);
                for (int r = 0; r < d_rx; ++r)
                    correlations(cell + d, r * d_tx + t) =
                        mix.dot(d_solved.col(r).segment(first, d_rank));
            }
        });
    }

    /// The energy that the linear estimate of the last update leaves.
    double residual(double noise) const
    {
        return d_unexplained +
               noise * noise * inner(d_solved, product(d_spread, d_solved)).trace().real();
    }

    Matrix correlations;       ///< e^H Sigma^-1 (y - E means), laid out as the means are
    Eigen::MatrixXd precision; ///< the chapter's eta, for each cell and sent stream

private:
    /// Calls `visit(first column, first cell, sent stream)`.
    template <class Visit>
    void for_each_block(Visit visit) const
    {
        for (int block = 0; block < d_size / d_rank; ++block)
            visit(block * d_rank, block / d_tx * d_mix.cols(), block % d_tx);
    }

    const Matrix& d_mix;
    int d_tx, d_rx, d_rank, d_size;
    simd::Planar d_matrix, d_root;
    Matrix d_spread, d_fit, d_solved, d_whitener;
    double d_unexplained;
};

} // namespace

PdaResult run_pda(const Dictionary& dictionary, const Matrix& received, const PdaOptions& options)
{
    Beliefs beliefs(dictionary, received);
    const Eigen::Index cells = beliefs.correlations.rows(), pairs = beliefs.correlations.cols();
    const int tx = dictionary.tx;
    const double damping = options.damping, power = received.squaredNorm() / received.size();
    double rate = std::min(static_cast<double>(options.targets) / cells, 0.5);
    double spread = power / (options.targets * tx);
    double noise = std::max(options.noise.value_or(0.1 * power), options.noise_floor);
    Matrix means = Matrix::Zero(cells, pairs);
    Eigen::VectorXd variances = Eigen::VectorXd::Constant(cells, power / (cells * tx));
    Eigen::RowVectorXcd active(pairs);

    for (int iteration = 0; iteration < options.iterations; ++iteration) {
        beliefs.update(means, variances, noise);
        if (!options.noise) {
            // MacKay's update: the residual, over the dimensions that the cells do not use up.
            const double unused =
                options.freedom - variances.dot(beliefs.precision.rowwise().sum());
            const double learnt =
                beliefs.residual(noise) / (received.cols() * std::max(unused, 1.0));
            noise = std::max(learnt, options.noise_floor);
        }

        double count = 0, energy = 0;
        for (Eigen::Index cell = 0; cell < cells; ++cell) {
            double odds_against = std::log((1 - rate) / rate), posterior_variance = 0;
            for (Eigen::Index pair = 0; pair < pairs; ++pair) {
                const double eta = beliefs.precision(cell, pair % tx);
                const Complex extrinsic =
                    means(cell, pair) + beliefs.correlations(cell, pair) / eta;
                const double variance = std::max(1 / eta - variances[cell], 1e-15 / eta);
                const double shrinkage = spread / (spread + variance);
                odds_against +=
                    std::log1p(spread / variance) - std::norm(extrinsic) * shrinkage / variance;
                active[pair] = shrinkage * extrinsic;
                posterior_variance += shrinkage * variance / pairs;
            }
            const double chance = 1 / (1 + std::exp(std::min(odds_against, 500.0)));
            const double strength = active.squaredNorm() / pairs;
            means.row(cell) += damping * (chance * active - means.row(cell));
            variances[cell] += damping * (chance * ((1 - chance) * strength + posterior_variance) -
                                          variances[cell]);
            count += chance;
            energy += chance * (strength + posterior_variance);
        }
        rate = std::clamp(count / cells, 1e-12, 1 - 1e-12);
        spread = std::max(energy / count, 1e-30);
    }
    return { means, noise };
}

} // namespace gr::mpdd::dsp
