// What the precoders have in common, and what the binding sees of them.
#pragma once
#include <functional>
#include <string>

#include "simd/simd.h"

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

    // Helpers slowed a stack of 1,200 x 13 vectors at 4x4, and sped it up at 8x8. The least work
    // that is shared lies between the two, at about a millisecond.
    int threads_for(double vectors) const
    {
        return vectors * n_users * (n_users + n_antennas) < 8e5 ? 1 : threads;
    }

    // Factorising a channel takes about as long as half as many vectors as it has users.
    int threads_to_factorise(double channels) const { return threads_for(channels * n_users / 2); }
};

// For each channel, minimise phi' (H H' + I / beta)^-1 phi over t >= 0, where
// phi = amplitude * point + directions * t.
struct Stack {
    std::size_t n_channels;
    const Complex* channels;        // [channel][user][antenna]; must outlive the plan
    std::vector<double> amplitudes; // [user], or [channel][user]; 0 with a zero row is no user
    double beta;
};

// A channel that cannot be used, and why. Its samples are zero.
using Fault = std::pair<std::size_t, std::string>;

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

    // Calls the function with a zero of the symbols' type.
    template <class Function>
    auto by_symbol_type(Function f) const
    {
        return symbol_size == 1   ? f(std::uint8_t{})
               : symbol_size == 2 ? f(std::uint16_t{})
               : symbol_size == 4 ? f(std::uint32_t{})
                                  : f(std::uint64_t{});
    }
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

// Symbols that stand for all.
struct Probe {
    const std::uint16_t* symbols; // [vector][user]
    std::size_t count;
};

// A factorised stack. Any number of threads may use its const methods at a time.
class Plan {
public:
    virtual ~Plan() = default;
    virtual std::vector<Fault> faults() const = 0;
    // Items `first` to `end` of every channel.
    virtual Totals precode(const Buffers& buffers, std::size_t first, std::size_t end) const = 0;
    // The mean |u|^2 over usable channels and all symbols: exact if no point may move, and else
    // estimated from the probe.
    virtual double mean_power(const Probe& probe) const = 0;
    // Multiplies every amplitude, before the first precode. False if samples could overflow.
    virtual bool rescale(double level) = 0;
};

// A plan whose targets move within their regions.
class RegionPlan : public Plan {
public:
    // The map from unit-power symbols to samples at t = 0, as [channel][antenna][user]. In
    // float32 it is at hand; in float64 it costs a factorisation.
    virtual void linear_matrix(Sample* out) const = 0;
    virtual void linear_matrix(Complex* out) const = 0;
};

// A prepared setup. It must outlive its plans.
using Planner = std::function<std::unique_ptr<Plan>(Stack)>;
