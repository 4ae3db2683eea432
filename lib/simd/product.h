// Small matrix products on one thread. A row's result does not depend on the rows around it.
#pragma once
#include "simd/simd.h"

constexpr int row_group = 8; // enough independent sums to hide the latency of a multiply-add

// out = in * matrix, where the matrix is n_in by n_out, and n_out a multiple of S::lanes. If it is
// `Paired`, each odd row is i times the one before, and is not stored.
template <class S, bool Paired = false, int Group = row_group, class T>
[[gnu::noinline]] void product(T* out, const T* in, int in_stride, int n_in, const T* matrix,
                               int n_out, int rows)
{
    for (; rows >= Group; rows -= Group, in += Group * in_stride, out += Group * n_out)
        for (int column = 0; column < n_out; column += S::lanes) {
            typename S::Vec sums[Group] = {};
            const T* weights = matrix + column;
            for (int k = 0; k < n_in; k += 1 + Paired, weights += n_out) {
                const auto w = S::load(weights), turned = S::times_i(w);
#pragma GCC unroll 8
                for (int i = 0; i < Group; ++i)
                    sums[i] += in[i * in_stride + k] * w;
#pragma GCC unroll 8
                for (int i = 0; i < Paired * Group; ++i)
                    sums[i] += in[i * in_stride + k + 1] * turned;
            }
#pragma GCC unroll 8
            for (int i = 0; i < Group; ++i)
                S::store(out + i * n_out + column, sums[i]);
        }
    if constexpr (Group > 1)
        if (rows > 0)
            product<S, Paired, Group - 1>(out, in, in_stride, n_in, matrix, n_out, rows);
}

// The real matrix that acts on interleaved rows as a complex [n_out][n_in] one acts on columns.
template <class T>
Matrix<T> real_form(const std::complex<T>* matrix, int n_out, int n_in, int columns)
{
    Matrix<T> real(2 * n_in, columns);
    for (int o = 0; o < n_out; ++o)
        for (int i = 0; i < n_in; ++i) {
            const auto value = matrix[o * n_in + i];
            real[2 * i][2 * o] = real[2 * i + 1][2 * o + 1] = value.real();
            real[2 * i][2 * o + 1] = value.imag();
            real[2 * i + 1][2 * o] = -value.imag();
        }
    return real;
}
