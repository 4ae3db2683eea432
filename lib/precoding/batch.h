// A batch of vectors, and its way from and to the caller's buffers.
#pragma once
#include "precoding/users.h"

constexpr int batch_size = 64; // at most 64, as a mask has a bit for each vector

// The vectors that are solved together. A run is those of them that share a channel.
struct Batch {
    struct Run {
        std::size_t channel, item; // where its first vector is in the caller's buffers
        int begin, end;
    };
    Symbol symbols[max_users][batch_size] = {}; // [user][vector]
    Run runs[batch_size];
    int n_runs = 0, count = 0;

    void clear() { n_runs = count = 0; }

    const Run& add(std::size_t channel, std::size_t item, int length)
    {
        count += length;
        return runs[n_runs++] = {channel, item, count - length, count};
    }
};

struct Outcome {
    float power, cost;
};

// The solved vectors of one batch, wherever they are stored.
struct Solutions {
    const float* samples[batch_size];
    Outcome outcome[batch_size];
};

// Returns how many symbols were out of range. They become symbol 0.
template <class Stored>
int read_symbols(const Users& users, const Buffers& buffers, const Batch::Run run, Batch& batch)
{
    const int count = run.end - run.begin;
    int bad = 0;
    for (int user = 0; user < users.n_users; ++user) {
        const auto last = Stored(std::min<std::uint64_t>(users.last[user], Stored(-1)));
        const Stream stream = buffers.symbols[user];
        const char* from = stream.at(run.item, run.channel);
        Symbol* to = batch.symbols[user] + run.begin;
        if (stream.stride == sizeof(Stored) && count == batch_size) { // vectorises
            Stored values[batch_size];
            std::memcpy(values, from, sizeof values);
            for (int v = 0; v < batch_size; ++v) {
                bad += values[v] > last;
                to[v] = values[v] > last ? 0 : Symbol(values[v]);
            }
            continue;
        }
#pragma GCC unroll 4
        for (int v = 0; v < count; ++v, from += stream.stride) {
            Stored value;
            std::memcpy(&value, from, sizeof value);
            to[v] = Symbol(value);
            if (__builtin_expect(value > last, false))
                to[v] = 0, ++bad;
        }
    }
    return bad;
}

inline void write_samples(const Buffers& buffers, const Batch::Run run, const Solutions& solutions)
{
    const int count = run.end - run.begin, length = 2 * int(buffers.samples.size());
    const float* const* from = solutions.samples + run.begin;
    int done = 0;
    if (buffers.interleaved) {
        using S = Simd<float, 8>;
        const Stream stream = buffers.samples[0];
        char* to = stream.at(run.item, run.channel);
        done = length / S::lanes * S::lanes;
        for (int v = 0; v < count; ++v)
            for (int i = 0; i < done; i += S::lanes)
                std::memcpy(to + v * stream.stride + i * sizeof(float), from[v] + i,
                            sizeof(S::Vec));
    }
    for (int i = done; i < length; i += 2) {
        const Stream stream = buffers.samples[i / 2];
        char* to = stream.at(run.item, run.channel);
#pragma GCC unroll 4
        for (int v = 0; v < count; ++v)
            std::memcpy(to + v * stream.stride, from[v] + i, 2 * sizeof(float));
    }
}
