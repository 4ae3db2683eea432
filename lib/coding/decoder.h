// SPDX-License-Identifier: GPL-3.0-or-later
// The LDPC decoder: layered belief propagation in 16 bits, with a row's checks in the SIMD lanes.
//
// A check answers from its three least certain inputs, which is close to the exact sum over all of
// them. Each column of beliefs is kept in the shift of the row that wrote it last, and twice over,
// so that the next row reads it in one piece. Inside, a negative belief means 1.
#pragma once
#include <cmath>

#include "coding/interface.h"
#include "simd/simd.h"

WCSLP_BEGIN_PATH
class Decoder {
public:
    explicit Decoder(const Graph& graph)
        : g_(graph), padded_(round_up(g_.size, lanes)), soft_(1, round_up(g_.distinct, 16)),
          word_(1, g_.columns * g_.size), beliefs_(g_.columns, 2 * padded_ + lanes),
          messages_(g_.edges, padded_, Uninitialised{})
    {
    }

    // Returns whether a codeword was found.
    bool decode(const float* llrs, int iterations, std::uint8_t* bits)
    {
        // A true LLR of size L carries at most L / 4 bits. LLRs too small to carry the message
        // are at a wrong scale or beyond help, so they are brought to a size that suits the rate.
        const float rate = float(g_.k) / g_.distinct, usual = 5 * std::sqrt(rate);
        const float mean = gather(llrs);
        if (attempt(mean < 4 * rate ? usual / std::max(mean, 1e-35f) : 1, iterations, bits))
            return true;
        // LLRs that were mostly clipped, and yet failed, may have been far too large.
        return mean > 0.6f * largest_llr && attempt(usual / median(), iterations, bits);
    }

private:
    static constexpr int lanes = WCSLP_REGISTER_BYTES / 2;
    typedef std::int16_t Vec __attribute__((vector_size(2 * lanes)));
    // Lanes past the end of a column hold leftovers, which may wrap round.
    typedef std::uint16_t Wrapping __attribute__((vector_size(2 * lanes)));

    // A column has at most 30 edges, so no belief overflows; and checks can overrule any input.
    static constexpr float steps_per_nat = 32, largest_llr = 20;
    static constexpr std::int16_t largest_message = 1000, filler = 2000;

    static Vec load(const std::int16_t* from)
    {
        Vec v;
        std::memcpy(&v, from, sizeof v);
        return v;
    }

    static void store(std::int16_t* to, Vec v) { std::memcpy(to, &v, sizeof v); }
    static Vec plus(Vec a, Vec b) { return Vec(Wrapping(a) + Wrapping(b)); }
    static Vec minus(Vec a, Vec b) { return Vec(Wrapping(a) - Wrapping(b)); }
    static Vec least(Vec a, Vec b) { return a < b ? a : b; }
    static Vec most(Vec a, Vec b) { return a > b ? a : b; }
    static Vec magnitude(Vec v) { return most(v, minus(Vec{}, v)); }

    // The certainty of the sum of two bits, a ≤ b: a − f(b − a) + f(b + a), f(x) = ln(1 + e⁻ˣ).
    // The parabola (107 − x)² / 512 has f's value at 0, and stays within 0.035 nats of it.
    static Vec combined(Vec a, Vec b)
    {
        const Vec rest = minus(Vec{} + 107, b);
        const auto near = Wrapping(most(plus(rest, a), Vec{}));
        const auto far = Wrapping(most(minus(rest, a), Vec{}));
        return minus(a, Vec(((near - far) * (near + far) + 256) >> 9));
    }

    // Adds up the repeats of each bit, taking NaN for 0. Returns the mean clipped magnitude.
    float gather(const float* llrs)
    {
        float* soft = soft_[0];
        std::fill_n(soft, g_.distinct, 0.f);
        for (int done = 0; done < g_.n; done += g_.distinct)
            for (int i = 0, count = std::min(g_.distinct, g_.n - done); i < count; ++i) {
                const float llr = llrs[done + i];
                soft[i] += clipped(llr == llr ? llr : 0, huge);
            }
        using S = Simd<float>;
        S::Vec total{};
        for (int i = 0; i < g_.distinct; i += S::lanes) {
            const S::Vec v = S::load(soft + i), size = v < 0 ? -v : v;
            total += size < largest_llr ? size : largest_llr;
        }
        return S::sum(total) / g_.distinct;
    }

    static constexpr float huge = 1e31f; // the repeats of a bit still add up to a finite number
    static float clipped(float x, float limit) { return std::min(std::max(x, -limit), limit); }

    float median() const
    {
        std::vector<float> sizes(soft_[0], soft_[0] + g_.distinct);
        for (float& size : sizes)
            size = std::abs(size);
        std::nth_element(sizes.begin(), sizes.begin() + g_.distinct / 2, sizes.end());
        return sizes[g_.distinct / 2];
    }

    bool attempt(float scale, int iterations, std::uint8_t* bits)
    {
        start(scale);
        while (iterations-- > 0) {
            std::int16_t* messages = messages_[0];
            for (int r : g_.order) {
                update(g_.rows[r], messages);
                messages += g_.rows[r].size() * padded_;
            }
            if (checks_hold() && decide(bits))
                return true;
        }
        decide(bits);
        return false;
    }

    void start(float scale)
    {
        auto quantise = [&](const float* from, int count, std::int16_t* to) {
            for (int i = 0; i < count; ++i) {
                const float steps = clipped(from[i] * scale, largest_llr) * -steps_per_nat;
                to[i] = std::int16_t(steps + std::copysign(0.5f, steps));
            }
        };
        const int size = g_.size;
        std::int16_t* word = word_[0];
        quantise(soft_[0], g_.sent_message, word + 2 * size);
        std::fill(word + g_.k, word + g_.first_parity, filler);
        quantise(soft_[0] + g_.sent_message, g_.distinct - g_.sent_message, word + g_.first_parity);
        for (int column = 0; column < g_.columns; ++column, word += size) {
            std::rotate_copy(word, word + g_.last_shift[column], word + size, beliefs_[column]);
            std::copy_n(beliefs_[column], size, beliefs_[column] + size);
        }
        std::fill_n(messages_[0], g_.edges * padded_, 0);
    }

    // One row of checks. Between the two passes, `messages` holds what the columns tell the checks.
    void update(const Row& row, std::int16_t* messages)
    {
        struct {
            Vec first, second, to_first, to_second, to_others, signs;
        } answers[largest_size / lanes];
        const Edge *const begin = row.data(), *const end = begin + row.size();
        std::int16_t* const beliefs = beliefs_[0];
        const int size = g_.size, stride = beliefs_.columns, pieces = padded_ / lanes;

        for (int piece = 0; piece < pieces; ++piece) {
            Vec first = Vec{} + largest_message, second = first, third = first, signs{};
            const std::int16_t* from = beliefs + piece * lanes;
            for (const Edge* e = begin; e < end; ++e, messages += lanes) {
                const Vec told = minus(load(from + e->column * stride + e->step), load(messages));
                store(messages, told);
                const Vec certainty = magnitude(told);
                third = least(third, most(second, certainty));
                second = least(second, most(first, certainty));
                first = least(first, certainty);
                signs ^= told;
            }
            const Vec to_first = combined(second, third);
            const Vec to_others = combined(least(first, to_first), most(first, to_first));
            answers[piece] = {first, second, to_first, combined(first, third), to_others, signs};
        }
        // Backwards, so that the second copy's start is written after the first has run into it.
        for (int piece = pieces - 1; piece >= 0; --piece) {
            const auto a = answers[piece];
            std::int16_t* to = beliefs + piece * lanes;
            for (const Edge* e = end; e-- > begin;) {
                messages -= lanes;
                const Vec told = load(messages), certainty = magnitude(told);
                Vec answer = certainty == a.second ? a.to_second : a.to_others;
                answer = certainty == a.first ? a.to_first : answer;
                answer = (told ^ a.signs) < 0 ? minus(Vec{}, answer) : answer;
                std::int16_t* column = to + e->column * stride;
                store(messages, answer);
                store(column, plus(told, answer));
                store(column + size, plus(told, answer));
            }
        }
    }

    bool checks_hold() const
    {
        for (const Row& row : g_.rows) {
            std::int16_t parities[largest_size], any = 0;
            for (int i = 0; i < padded_; i += lanes) {
                Vec signs{};
                for (const Edge& e : row)
                    signs ^= load(beliefs_[e.column] + e.settled + i);
                store(parities + i, signs);
            }
            for (int i = 0; i < g_.size; ++i)
                any |= parities[i];
            if (any < 0)
                return false;
        }
        return true;
    }

    // Returns whether every bit has a sign: with no input at all, the checks hold too.
    bool decide(std::uint8_t* bits) const
    {
        std::uint8_t undecided = 0;
        for (int column = 0, size = g_.size; column * size < g_.k; ++column, bits += size) {
            const std::int16_t* beliefs = beliefs_[column] + size - g_.last_shift[column];
            for (int i = 0, count = std::min(size, g_.k - column * size); i < count; ++i) {
                undecided |= beliefs[i] == 0;
                bits[i] = beliefs[i] < 0;
            }
        }
        return !undecided;
    }

    const Graph& g_;
    const int padded_;
    Matrix<float> soft_;
    Matrix<std::int16_t> word_, beliefs_, messages_;
};

void decode(const Graph& graph, const float* llrs, std::size_t blocks, int iterations,
            std::uint8_t* bits, bool* found)
{
    Decoder decoder(graph);
    for (std::size_t b = 0; b < blocks; ++b)
        found[b] = decoder.decode(llrs + b * graph.n, iterations, bits + b * graph.k);
}
WCSLP_END_PATH
