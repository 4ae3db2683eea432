// SPDX-License-Identifier: GPL-3.0-or-later
// Small matrix products on one thread. A row's result does not depend on the rows around it.

constexpr int row_group = 8; // enough independent sums to hide the latency of a multiply-add

// out = in * matrix. `rows` is a multiple of row_group, and matrix.columns one of S::lanes.
template <class S, class T>
void product(T* out, const T* in, int in_stride, int n_in, const Matrix<T>& matrix, int rows)
{
    const int n_out = matrix.columns;
    for (int row = 0; row < rows; row += row_group)
        for (int column = 0; column < n_out; column += S::lanes) {
            typename S::Vec sums[row_group] = {};
            const T* values = in + row * in_stride;
            const T* weights = matrix[0] + column;
            for (int k = 0; k < n_in; ++k, weights += n_out) {
                const auto w = S::load(weights);
#pragma GCC unroll 8
                for (int i = 0; i < row_group; ++i)
                    sums[i] += values[i * in_stride + k] * w;
            }
#pragma GCC unroll 8
            for (int i = 0; i < row_group; ++i)
                S::store(out + (row + i) * n_out + column, sums[i]);
        }
}

// The real matrix that acts on interleaved rows as a complex [n_out][n_in] one acts on columns.
template <class T>
Matrix<T> real_form(const std::complex<T>* matrix, int n_out, int n_in)
{
    Matrix<T> real(2 * n_in, round_up(2 * n_out, Simd<T>::lanes));
    for (int o = 0; o < n_out; ++o)
        for (int i = 0; i < n_in; ++i) {
            const auto value = matrix[o * n_in + i];
            real[2 * i][2 * o] = real[2 * i + 1][2 * o + 1] = value.real();
            real[2 * i][2 * o + 1] = value.imag();
            real[2 * i + 1][2 * o] = -value.imag();
        }
    return real;
}

template <class T>
void multiply(const Product<T>& p)
{
    const Matrix<T> matrix = real_form(p.matrix, p.n_out, p.n_in);
    Matrix<T> in(row_group, 2 * p.n_in), out(row_group, matrix.columns);
    for (std::size_t row = 0; row < p.rows; row += row_group) {
        const std::size_t count = std::min<std::size_t>(row_group, p.rows - row);
        const T* values = reinterpret_cast<const T*>(p.in + row * p.n_in);
        if (count < row_group) {
            std::copy_n(values, count * in.columns, in[0]);
            values = in[0];
        }
        product<Simd<T>>(out[0], values, in.columns, in.columns, matrix, row_group);
        for (std::size_t i = 0; i < count; ++i)
            std::copy_n(out[i], 2 * p.n_out, reinterpret_cast<T*>(p.out + (row + i) * p.n_out));
    }
}
