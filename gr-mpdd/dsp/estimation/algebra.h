#pragma once

#include "../core/types.h"
#include <Eigen/Core>

/// Eigen's heavy templates are compiled once, behind these.
namespace gr::mpdd::dsp {

using Matrix = Eigen::MatrixXcd;
using Vector = Eigen::VectorXcd;
using View = Eigen::Ref<const Matrix>;

Matrix product(const View& a, const View& b);
/// a^H b.
Matrix inner(const View& a, const View& b);
/// a^H a.
Matrix gram(const View& a);
/// The inverse of a positive semi-definite matrix, with `regulariser` added to its diagonal.
Matrix inverse(const View& matrix, double regulariser);
/// The weights with which the columns come nearest to `wanted`, by that inverse.
Matrix least_squares(const View& columns, const View& wanted, double regulariser = 1e-10);

/// Orthonormal columns that leave at most `tolerance` of any given column's energy, or else the
/// `most` that matter most.
Matrix orthonormal_basis(Matrix columns, double tolerance, int most);

} // namespace gr::mpdd::dsp
