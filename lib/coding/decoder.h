// The LDPC decoder: layered belief propagation in bytes, with a row's checks in the SIMD lanes.
//
// A check answers from its three least certain inputs, which is close to the exact sum over all of
// them. Each column of beliefs is kept in the shift of the row that wrote it last, and twice over,
// so that the next row reads it in one piece. Inside, a negative belief means 1.
#pragma once
#include <cmath>
#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "coding/graph.h"
#include "simd/simd.h"

constexpr int n_bytes = WCSLP_REGISTER_BYTES;
using Bytes = Simd<std::int8_t>::Vec;
using Sizes = Simd<std::uint8_t>::Vec;
constexpr auto& load = Simd<std::int8_t>::load;
constexpr auto& store = Simd<std::int8_t>::store;

template <class V>
V least(V a, V b) { return a < b ? a : b; }

template <class V>
V most(V a, V b) { return a > b ? a : b; }

// The few operations that the compiler's vector types lack. `plus` and `minus` saturate.
#if WCSLP_REGISTER_BYTES == 64
inline Bytes plus(Bytes a, Bytes b) { return Bytes(_mm512_adds_epi8(__m512i(a), __m512i(b))); }
inline Bytes minus(Bytes a, Bytes b) { return Bytes(_mm512_subs_epi8(__m512i(a), __m512i(b))); }
inline Sizes size_of(Bytes v) { return Sizes(_mm512_abs_epi8(__m512i(v))); }
#elif WCSLP_REGISTER_BYTES == 32
inline Bytes plus(Bytes a, Bytes b) { return Bytes(_mm256_adds_epi8(__m256i(a), __m256i(b))); }
inline Bytes minus(Bytes a, Bytes b) { return Bytes(_mm256_subs_epi8(__m256i(a), __m256i(b))); }
inline Sizes size_of(Bytes v) { return Sizes(_mm256_abs_epi8(__m256i(v))); }
#else
inline Bytes plus(Bytes a, Bytes b)
{
    const auto wrapped = Bytes(Sizes(a) + Sizes(b));
    return ((wrapped ^ a) & (wrapped ^ b)) < 0 ? Bytes(a < 0) ^ 127 : wrapped;
}
inline Bytes minus(Bytes a, Bytes b) { return plus(a, -b); } // b is never −128
inline Sizes size_of(Bytes v) { return least(Sizes(v), -Sizes(v)); }
#endif

class Decoder {
public:
    explicit Decoder(const Graph& graph)
        : g_(graph), rate_(float(g_.k) / g_.distinct),
          pieces_((g_.size + n_bytes - 1) / n_bytes), word_(g_.columns * g_.size),
          beliefs_(g_.columns, g_.stride), messages_(g_.edges * pieces_, n_bytes, Uninitialised{})
    {
    }

    // Returns whether a codeword was found.
    bool decode(const float* llrs, int iterations, std::uint8_t* bits)
    {
        llrs = g_.n > g_.distinct ? without_repeats(llrs) : llrs;
        // A true LLR of size L carries at most L / 4 bits. LLRs too small to carry the message are
        // at a wrong scale or beyond help. So may be those that fail at a mean size of 12 √rate,
        // which is about four times that of true ones at the code's threshold.
        const float mean = quantise(llrs, 1);
        const bool small = mean < 4 * rate_;
        if (!small && attempt(iterations, bits))
            return true;
        if (!small && mean < 12 * std::sqrt(rate_))
            return false;
        quantise(llrs, 4.5f * std::sqrt(rate_) / median(llrs)); // a little above threshold
        return attempt(iterations, bits);
    }

private:
    // Finer steps decoded no better. A belief that has saturated at 127 must stay above the largest
    // message when its own is taken off, and two messages must overrule any input.
    static constexpr int steps_per_nat = 4, largest_input = 63, largest_message = 48;

    // NaN becomes 0. Sizes are compared by their bits, as the compiler vectorises only that.
    static float clipped(float llr, float limit)
    {
        std::int32_t bits, largest;
        std::memcpy(&bits, &llr, 4);
        std::memcpy(&largest, &limit, 4);
        const std::int32_t size = bits & 0x7fffffff, infinity = 0x7f800000;
        bits = ((bits ^ size) | std::min(size, largest)) & (size - infinity - 1) >> 31;
        std::memcpy(&llr, &bits, 4);
        return llr;
    }

    const float* without_repeats(const float* llrs)
    {
        sums_.assign(g_.distinct, 0);
        for (int done = 0; done < g_.n; done += g_.distinct)
            for (int i = 0, count = std::min(g_.distinct, g_.n - done); i < count; ++i)
                sums_[i] += clipped(llrs[done + i], 1e30f);
        return sums_.data();
    }

    // Of the sizes of a scattered sample. The stride is a prime above any block's length.
    float median(const float* llrs) const
    {
        float sizes[127];
        for (int i = 0; i < 127; ++i)
            sizes[i] = std::abs(clipped(llrs[i * 1000003 % g_.distinct], 1e30f));
        std::sort(sizes, sizes + 127);
        const auto zeros = std::count(sizes, sizes + 126, 0.f);
        return std::max(sizes[(zeros + 126) / 2], 1e-35f);
    }

    // Returns the mean size after clipping.
    float quantise(const float* llrs, float scale)
    {
        int total = 0;
        const float factor = -scale * steps_per_nat;
        auto convert = [&](const float* from, int count, std::int8_t* __restrict to) {
            for (int i = 0; i < count; ++i) {
                const int steps = int(clipped(from[i] * factor, largest_input) + 128.5f) - 128;
                to[i] = std::int8_t(steps);
                total += std::abs(steps);
            }
        };
        convert(llrs, g_.sent_message, &word_[2 * g_.size]);
        std::fill(&word_[g_.k], &word_[g_.first_parity], 127); // the filler is certain
        convert(llrs + g_.sent_message, g_.distinct - g_.sent_message, &word_[g_.first_parity]);
        return float(total) / steps_per_nat / g_.distinct;
    }

    bool attempt(int iterations, std::uint8_t* bits)
    {
        for (int column = 0, size = g_.size; column < g_.columns; ++column) {
            const std::int8_t* word = &word_[column * size];
            std::rotate_copy(word, word + g_.last_shift[column], word + size, beliefs_[column]);
            std::copy_n(beliefs_[column], size, beliefs_[column] + size);
        }
        std::fill_n(messages_[0], g_.edges * pieces_ * n_bytes, 0);
        while (iterations-- > 0) {
            std::int8_t* messages = messages_[0];
            for (int r : g_.order)
                messages = update(g_.rows[r], r >= core_rows, messages);
            if (checks_hold() && decide(bits))
                return true;
        }
        decide(bits);
        return false;
    }

    // The certainty of the sum of two bits, a ≤ b: a − f(b − a) + f(b + a), f(x) = ln(1 + e⁻ˣ).
    // f is taken as a line of slope −1/4 that ends at 11 steps, and the loss is rounded up. Of
    // ends from 9 to 15 and three ways to round, that did best overall at rates from 1/5 to 8/9.
    static Sizes combined(Sizes a, Sizes b)
    {
        const Sizes end = Sizes{} + 11;
        return a - ((least(b + a, end) - least(b - a, end) + 3) >> 2);
    }

    // One row of checks. Between the two passes, `messages` holds what the columns tell the checks.
    // A column that is the row's own has nothing to learn from it, and keeps its input.
    std::int8_t* update(const Row& row, bool owns_last, std::int8_t* messages)
    {
        struct {
            Sizes first, second, to_first, to_second, to_others;
            Bytes signs;
        } answers[largest_size / n_bytes];
        const Edge *const begin = row.data(), *const end = begin + row.size() - owns_last;
        std::int8_t* const beliefs = beliefs_[0];
        const int size = g_.size, pieces = pieces_;
        const Sizes cap = Sizes{} + largest_message;

        for (int piece = 0; piece < pieces; ++piece) {
            const std::int8_t* from = beliefs + piece * n_bytes;
            Sizes first = cap, second = cap, third = cap;
            Bytes signs{};
            if (owns_last) {
                signs = load(from + end->start);
                first = least(first, size_of(signs));
            }
            for (const Edge* e = begin; e < end; ++e, messages += n_bytes) {
                const Bytes told = minus(load(from + e->next), load(messages));
                store(messages, told);
                third = least(third, most(second, size_of(told)));
                second = least(second, most(first, size_of(told)));
                first = least(first, size_of(told));
                signs ^= told;
            }
            const Sizes to_first = combined(second, third);
            const Sizes to_others = combined(least(first, to_first), most(first, to_first));
            answers[piece] = {first, second, to_first, combined(first, third), to_others, signs};
        }
        std::int8_t* const next_row = messages;
        // Backwards, so that the second copy's start is written after the first has run into it.
        for (int piece = pieces - 1; piece >= 0; --piece) {
            const auto a = answers[piece];
            for (const Edge* e = end; e-- > begin;) {
                messages -= n_bytes;
                const Bytes told = load(messages);
                Sizes answer = size_of(told) == a.second ? a.to_second : a.to_others;
                answer = size_of(told) == a.first ? a.to_first : answer;
                answer = (told ^ a.signs) < 0 ? -answer : answer;
                std::int8_t* column = beliefs + piece * n_bytes + e->start;
                store(messages, Bytes(answer));
                store(column, plus(told, Bytes(answer)));
                store(column + size, plus(told, Bytes(answer)));
            }
        }
        return next_row;
    }

    // A row's own parity bit counts as corrected where it is less certain than all the others.
    bool checks_hold() const
    {
        for (int r = 0; r < int(g_.rows.size()); ++r) {
            std::int8_t parities[largest_size], any = 0;
            for (int i = 0; i < g_.size; i += n_bytes) {
                Bytes signs{};
                Sizes others = Sizes{} + 255, last = others;
                for (const Edge& e : g_.rows[r]) {
                    const Bytes belief = load(beliefs_[0] + e.settled + i);
                    signs ^= belief;
                    others = least(others, last);
                    last = size_of(belief);
                }
                store(parities + i, r < core_rows ? signs : signs & Bytes(last >= others));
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
            const std::int8_t* beliefs = beliefs_[column] + size - g_.last_shift[column];
            for (int i = 0, count = std::min(size, g_.k - column * size); i < count; ++i) {
                undecided |= beliefs[i] == 0;
                bits[i] = beliefs[i] < 0;
            }
        }
        return !undecided;
    }

    const Graph& g_;
    const float rate_;
    const int pieces_; // vectors in a column
    std::vector<float> sums_;
    std::vector<std::int8_t> word_;
    Matrix<std::int8_t> beliefs_, messages_;
};
