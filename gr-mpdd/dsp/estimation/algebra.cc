#include "algebra.h"

#include "../simd/cholesky.h"
#include "../simd/inner.h"

namespace gr::mpdd::dsp {

Matrix product(const View& a, const View& b) { return a * b; }

namespace {

/// For `a` with itself, only the lower triangle is right.
Matrix inner_products(const View& a, const View& b)
{
    Matrix result = Matrix::Zero(a.cols(), b.cols());
    simd::add_inner({ a.data(), a.outerStride(), static_cast<int>(a.cols()) },
                    { b.data(), b.outerStride(), static_cast<int>(b.cols()) }, a.rows(),
                    result.data());
    return result;
}

} // namespace

Matrix gram(const View& a) { return inner_products(a, a).selfadjointView<Eigen::Lower>(); }

Matrix inner(const View& a, const View& b)
{
    return a.data() == b.data() && a.cols() == b.cols() ? gram(a) : inner_products(a, b);
}

Matrix inverse(const View& matrix, double regulariser)
{
    const int size = static_cast<int>(matrix.rows());
    simd::Planar upper(size), root(size);
    for (int i = 0; i < size; ++i)
        for (int j = i; j < size; ++j)
            upper.set(i, j, matrix(i, j) + (i == j ? regulariser : 0));
    simd::invert_root(upper, root);
    return gram(Matrix::NullaryExpr(size, size, [&](int i, int j) { return root(i, j); }).eval());
}

Matrix least_squares(const View& columns, const View& wanted, double regulariser)
{
    return product(inverse(gram(columns), regulariser), inner(columns, wanted));
}

Matrix orthonormal_basis(Matrix columns, double tolerance, int most)
{
    // Gram and Schmidt's method, on the largest remaining column each time.
    Eigen::Index found = 0, largest = 0;
    for (; found < std::min<Eigen::Index>(most, columns.cols()); ++found) {
        auto rest = columns.rightCols(columns.cols() - found);
        if (rest.colwise().squaredNorm().maxCoeff(&largest) <= tolerance)
            break;
        rest.col(0).swap(rest.col(largest));
        // A second pass removes what rounding left of the earlier columns.
        for (Eigen::Index earlier = 0; earlier < found; ++earlier)
            rest.col(0) -= columns.col(earlier) * columns.col(earlier).dot(rest.col(0));
        rest.col(0).normalize();
        for (Eigen::Index later = 1; later < rest.cols(); ++later)
            rest.col(later) -= rest.col(0) * rest.col(0).dot(rest.col(later));
    }
    columns.conservativeResize(Eigen::NoChange, found);
    return columns;
}

} // namespace gr::mpdd::dsp
