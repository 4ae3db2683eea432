// SPDX-License-Identifier: GPL-3.0-or-later
// What the binding sees of the kernel. Each path_*.cc implements it for one instruction set.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <vector>

namespace wcslp {

using Complex = std::complex<double>;

constexpr int max_users = 32;
constexpr int max_antennas = 256;
constexpr int max_order = 65536;

// Minimise phi' (H H' + I / beta)^-1 phi over phi = amplitude * point + directions * t, t >= 0.
// The arrays need to live only until the plan is made.
struct Problem {
    int n_users, n_antennas, order;
    const Complex* channel;    // [user][antenna]
    const double* amplitudes;  // [user]
    const Complex* points;     // [symbol]
    const Complex* directions; // [symbol][2]; unit length, or zero where the point is pinned
    const Complex* g_inverse;  // [antenna][antenna], or null for the identity
    Complex line;              // unit direction of a collinear constellation, else zero
    double beta;
};

// The users' channels are linearly dependent, and beta is too large to make up for it.
struct SingularChannel : std::domain_error {
    using std::domain_error::domain_error;
};

// One user's symbols or one antenna's samples, in someone else's memory.
struct Stream {
    char* data;
    std::ptrdiff_t stride; // bytes
};

struct Buffers {
    std::vector<Stream> symbols; // unsigned integers, `symbol_size` bytes each
    std::vector<Stream> samples; // complex float32
    int symbol_size;
    std::size_t length;
};

// Sums over the vectors of one call.
struct Totals {
    double power = 0, cost = 0;
    std::size_t bad_symbols = 0; // out of range, and sent as symbol 0
    std::size_t in_float64 = 0;  // failed the float32 optimality check
    std::size_t in_nnls = 0;     // failed it in float64 too, and went to Lawson-Hanson
};

// A factorised problem. Any number of threads may use one at a time.
class Plan {
public:
    virtual ~Plan() = default;
    virtual Totals precode(const Buffers& buffers) const = 0;
    // The map from unit-power symbols to samples at t = 0, as [antenna][user].
    virtual void linear_matrix(Complex* out) const = 0;
};

// out[row] = matrix * in[row]. All three are complex, contiguous and row-major.
template <class T>
struct Product {
    const std::complex<T>*in, *matrix;
    std::complex<T>* out;
    std::size_t rows;
    int n_in, n_out;
};

struct Path {
    const char* name;
    std::unique_ptr<Plan> (*make_plan)(const Problem&);
    void (*multiply32)(const Product<float>&);
    void (*multiply64)(const Product<double>&);
};

extern const Path portable_path;
#if defined(__x86_64__)
extern const Path avx2_path, avx512_path;
#endif

// The paths that this processor can run, fastest first.
inline std::vector<const Path*> available_paths()
{
    std::vector<const Path*> paths;
#if defined(__x86_64__)
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw"))
        paths.push_back(&avx512_path);
    if (avx2)
        paths.push_back(&avx2_path);
#endif
    paths.push_back(&portable_path);
    return paths;
}

} // namespace wcslp
