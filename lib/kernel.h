// SPDX-License-Identifier: GPL-3.0-or-later
// What the binding sees of the kernel. Each path_*.cc implements it for one instruction set.
#pragma once

#include <atomic>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "kernel_limits.h"

namespace wcslp {

using Complex = std::complex<double>;

constexpr int max_users = 32;
constexpr int max_antennas = 256;
constexpr int max_order = 65536;

// One user's constellation.
struct Alphabet {
    std::vector<Complex> points;     // [symbol]
    std::vector<Complex> directions; // [symbol][2]; unit length, or zero where the point is pinned
    Complex line;                    // unit direction of a collinear constellation, else zero
};

// What stays the same from channel to channel.
struct Setup {
    int n_users, n_antennas;
    std::vector<Alphabet> alphabets;
    std::vector<int> alphabet_of;   // [user]
    std::vector<Complex> g_inverse; // [antenna][antenna], or empty for the identity
    int threads;

    const Alphabet& alphabet(int user) const { return alphabets[alphabet_of[user]]; }
};

// For each channel, minimise phi' (H H' + I / beta)^-1 phi over t >= 0, where
// phi = amplitude * point + directions * t.
struct Stack {
    std::size_t n_channels;
    const Complex* channels;        // [channel][user][antenna]; must outlive the plan
    std::vector<double> amplitudes; // [user], or [channel][user]; 0 with a zero row is no user
    double beta;
};

// Why a channel cannot be used. Its samples are zero.
struct Fault {
    std::size_t channel;
    std::string reason;
};

// One user's symbols or one antenna's samples, in someone else's memory. Strides are in bytes.
struct Stream {
    char* data;
    std::ptrdiff_t stride, channel_stride;

    char* at(std::size_t item, std::size_t channel) const
    {
        return data + std::ptrdiff_t(item) * stride + std::ptrdiff_t(channel) * channel_stride;
    }
};

struct Buffers {
    std::vector<Stream> symbols; // unsigned integers, `symbol_size` bytes each
    std::vector<Stream> samples; // complex float32
    int symbol_size;
    bool interleaved; // a vector's samples lie side by side
};

// Sums over the vectors of one call.
struct Totals {
    double power = 0, cost = 0;
    std::size_t bad_symbols = 0; // out of range, and sent as symbol 0
    std::size_t in_float64 = 0;  // failed the float32 optimality check
    std::size_t in_nnls = 0;     // failed it in float64 too, and went to Lawson-Hanson

    void add(const Totals& more)
    {
        power += more.power;
        cost += more.cost;
        bad_symbols += more.bad_symbols;
        in_float64 += more.in_float64;
        in_nnls += more.in_nnls;
    }
};

// A factorised stack. Any number of threads may use its const methods at a time.
class Plan {
public:
    virtual ~Plan() = default;
    virtual std::vector<Fault> faults() const = 0;
    // Items `first` to `end` of every channel.
    virtual Totals precode(const Buffers& buffers, std::size_t first, std::size_t end) const = 0;
    // The map from unit-power symbols to samples at t = 0, as [channel][antenna][user]. In
    // float32 it is at hand; in float64 it costs a factorisation.
    virtual void linear_matrix(std::complex<float>* out) const = 0;
    virtual void linear_matrix(Complex* out) const = 0;
    // The mean |u|^2 over usable channels and all symbols: exact if no point may move, and else
    // estimated from the valid symbols in `probe`, [vector][user].
    virtual double mean_power(const std::uint16_t* probe, std::size_t n_vectors) const = 0;
    // Multiplies every amplitude, before the first precode. False if samples could overflow.
    virtual bool rescale(double level) = 0;
};

// A setup, prepared for one instruction set. It must outlive its plans.
class Planner {
public:
    virtual ~Planner() = default;
    virtual std::unique_ptr<Plan> plan(Stack stack) const = 0;
};

// Hands out the numbers below `size`, each to the first thread that asks.
class Queue {
public:
    explicit Queue(std::size_t size) : size_(size) {}
    bool take(std::size_t& job) { return (job = next_++) < size_; }
    void drain(int threads, const std::function<void()>& worker) const;

private:
    const std::size_t size_;
    std::atomic<std::size_t> next_{0};
};

// out[row] = matrix * in[row]. All three are complex, contiguous and row-major.
template <class T>
struct Product {
    const std::complex<T>*in, *matrix;
    std::complex<T>* out;
    std::size_t rows;
    int n_in, n_out;
};

// Half the squared distance of symbol * exp(i * turn) from its region has this slope and, as
// Gauss-Newton takes it, this curvature at turn = 0.
struct RegionFit {
    const Alphabet& alphabet; // of at most 256 points
    const std::complex<float>* symbols;
    std::uint8_t* decided;
    std::complex<float>* pulls; // slope + i * curvature
    std::size_t count;
};

// The `half` tones on each side of tone 0 are used. `n_tones` is a power of two.
struct Grid {
    int n_tones, half;
};

// A symbol is a ramp, a prefix and n_tones samples; `stride` in all. Its first ramp is added to
// what is there, and a last one follows the last symbol. Returns a bound on the magnitudes.
struct Modulation {
    Grid grid;
    const std::complex<float>* tones; // [symbol][used tone][antenna]
    std::complex<float>* samples;     // [antenna][row_length]
    std::ptrdiff_t row_length;
    int count, n_antennas, stride, ramp;
    float gain;
};

// Windows start at `first` and every `spacing` after it; neither need be whole.
struct Demodulation {
    Grid grid;
    const std::complex<float>* samples;
    std::complex<float>* tones; // [symbol][used tone]
    int count;
    double first, spacing, carrier_offset, gain;
    std::complex<float> dc;
};

// Sums of the samples, of a tone, of the samples times its conjugate, and of their squares.
struct ToneSums {
    Complex samples, tone, product;
    double energy;
};

struct Path {
    const char* name;
    std::unique_ptr<Planner> (*make_planner)(Setup);
    void (*multiply32)(const Product<float>&);
    void (*multiply64)(const Product<double>&);
    void (*fit_regions)(const RegionFit&);
    float (*modulate)(const Modulation&);
    void (*demodulate)(const Demodulation&);
    void (*turn_tones)(const Grid&, std::complex<float>*, double cycles, double delay);
    ToneSums (*sum_with_tone)(const std::complex<float>*, std::size_t, double frequency);
    LimitPath limits;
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
