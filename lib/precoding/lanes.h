// The fast factorisation: one channel in each SIMD lane, in float64.
//
// It inverts H H' + I / beta directly, which squares the condition number, and so it takes only
// channels that leave far more digits than float32 holds. The rest, and collinear constellations,
// are for `Factor`, whose scaling this follows. A channel's result does not depend on the others.
#pragma once
#include "precoding/channel.h"
#include "precoding/rows.h"

template <int Width>
class LaneFactor {
    using S = Simd<double>;
    using Vec = S::Vec;
    using Out = Channel<float, Width>;
    // Squared, of a row on the others. It leaves 11 of float64's 16 digits, and float32 has 7.
    static constexpr double worst_dependence = 1e5;
    static constexpr int group = S::lanes / 2; // complex values that are written together
    static constexpr int most = std::max(Width / 2, group);

public:
    static constexpr int lanes = S::lanes;

    // The spare value keeps a column's entries out of the same cache set.
    explicit LaneFactor(const Users& users)
        : users_(users), n_(users.n_users), stride_(users.columns / 2 + 1), rows_(n_ * stride_),
          square_(n_ * most)
    {
    }

    // Fills up to `lanes` channels. Returns a mask of those that it has left for `Factor`.
    unsigned run(const Stack& stack, std::size_t first, int count, Out* out)
    {
        if (!users_.paired)
            return (1u << count) - 1;
        Vec amplitudes[most];
        const auto channel_of = [&](int lane) { return first + std::min(lane, count - 1); };
        load_rows(users_, stack, channel_of, row(0), stride_, amplitudes);
        for (int i = 0; i < n_; ++i) {
            for (int j = 0; j <= i; ++j)
                m(i, j) = sum_of_products<true>(row(i), row(j), users_.n_antennas);
            // The ridge is that of a `Problem`.
            m(i, i) = {m(i, i).x + (amplitudes[i] == 0 ? 1 : 1 / stack.beta), Vec{}};
        }
        const auto sound = invert();
        const auto next = stack.channels + (first + count) * n_ * users_.n_antennas;
        emit(amplitudes, count, out, reinterpret_cast<std::uintptr_t>(next));
        unsigned left = 0;
        for (int lane = 0; lane < count; ++lane)
            left |= unsigned(!sound[lane] || !out[lane].scales.in_range()) << lane;
        return left;
    }

private:
    Wide* row(int user) { return &rows_[user * stride_]; }
    Wide& m(int i, int j) { return square_[i * most + j]; }

    // Gauss-Jordan sweeps on the lower triangle leave minus the inverse, which is then scaled to
    // the metric. Returns which lanes can be trusted. NaN fails every comparison.
    S::Ints invert()
    {
        Vec lengths[most];
        auto sound = S::Ints{} - 1;
        for (int i = 0; i < n_; ++i) {
            lengths[i] = m(i, i).x;
            sound &= lengths[i] < largest_gain * largest_gain;
        }
        Wide column[most]; // conjugated
        for (int k = 0; k < n_; ++k) {
            sound &= m(k, k).x * worst_dependence > lengths[k];
            const Vec pivot = 1 / m(k, k).x;
            for (int i = 0; i < n_; ++i) {
                column[i] = i < k ? m(k, i) : conj(m(i, k));
                const Wide factor = pivot * conj(column[i]);
                Wide* const values = &m(i, 0);
                for (int j = 0; i != k && j <= i; ++j)
                    values[j] = less_product(values[j], factor, column[j]);
                (i < k ? m(k, i) : m(i, k)) = i < k ? conj(factor) : factor;
            }
            m(k, k) = {-pivot, Vec{}};
        }
        Vec inverse_norms[most];
        spread_ = squares_ = Vec{};
        for (int i = 0; i < n_; ++i) {
            const Vec diagonal = -m(i, i).x, dependence = diagonal * lengths[i];
            sound &= (dependence > 0) & (dependence < worst_dependence);
            spread_ += dependence;
            inverse_norms[i] = 1 / (norms_[i] = root(diagonal));
            m(i, i) = {Vec{} + 1, Vec{}};
            for (int j = 0; j < i; ++j) {
                m(j, i) = conj(m(i, j) = -inverse_norms[i] * inverse_norms[j] * m(i, j));
                squares_ += dot(m(i, j), m(i, j));
            }
        }
        return sound;
    }

    // On the way it fetches the channels that come next, from the address `ahead`.
    void emit(const Vec* amplitudes, int count, Out* out, std::uintptr_t ahead)
    {
        Vec weights[most], cost{}, trace{};
        for (int u = 0; u < n_; ++u) {
            weights[u] = amplitudes[u] * norms_[u];
            cost += weights[u] * weights[u];
            undistort(users_, row(u));
        }
        const Vec scale = root(cost), share = 1 / scale;
        const int columns = users_.columns;
        Wide factors[most];
        for (int u = 0; u < n_; ++u)
            for (int j = 0; j < Width / 2; j += group)
                write<std::min(Width, lanes)>(&m(u, j), out, count, &Out::metric,
                                              2 * (u * Width + j), Width);
        constexpr int tile = 16; // antennas, whose rows then stay in the cache for all users
        for (int step = 0; step / n_ * tile < columns / 2; ++step) {
            const int u = step % n_, first = step / n_ * tile;
            for (int j = 0; j < n_; ++j)
                factors[j] = -scale * norms_[j] * m(u, j);
            for (int a = first; a < std::min(first + tile, columns / 2); a += group) {
                for (int i = 0; i < lanes * group; i += 4, ahead += 4 * sizeof(Complex))
                    __builtin_prefetch(reinterpret_cast<const void*>(ahead), 0, 2);
                Wide sums[group];
                for (int j = 0; j < n_; ++j)
#pragma GCC unroll 4
                    for (int i = 0; i < group; ++i)
                        sums[i] = less_product(sums[i], factors[j], row(j)[a + i]);
#pragma GCC unroll 4
                for (int i = 0; i < group; ++i)
                    trace += norms_[u] * dot(sums[i], row(u)[a + i]);
                write<lanes>(sums, out, count, &Out::output, u * columns + 2 * a, 0);
            }
        }
        const Vec gain = root(2 * trace * share), metric_norm = root(2 * n_ + 4 * squares_);
        const Vec bound = users_.g_inverse.empty() ? (gain > 1 ? 1 : gain) : gain;
        for (int lane = 0; lane < count; ++lane) {
            std::fill_n(out[lane].weights, Width, 0.0f);
            for (int u = 0; u < n_; ++u)
                std::fill_n(out[lane].weights + 2 * u, 2, float(weights[u][lane] * share[lane]));
            out[lane].scales = {cost[lane], metric_norm[lane], scale[lane] * bound[lane],
                                spread_[lane]};
        }
    }

    // Gives each channel `Length` floats: the conjugates of a group of values. With a `row_length`,
    // the next row gets i times those.
    template <int Length>
    [[gnu::always_inline]] static void write(const Wide* values, Out* out, int count,
                                             float* Out::*matrix, int at, int row_length)
    {
        using Half = Simd<float, lanes>;
        Half::Vec parts[lanes];
#pragma GCC unroll 4
        for (int i = 0; i < group; ++i) {
            parts[2 * i] = __builtin_convertvector(values[i].x, Half::Vec);
            parts[2 * i + 1] = -__builtin_convertvector(values[i].y, Half::Vec);
        }
        Half::transpose(parts);
#pragma GCC unroll 8
        for (int lane = 0; lane < lanes; ++lane)
            if (lane < count) {
                float* const to = out[lane].*matrix + at;
                const Half::Vec plain = parts[lane], turned = Half::times_i(plain);
                std::memcpy(to, &plain, Length * sizeof(float));
                if (row_length)
                    std::memcpy(to + row_length, &turned, Length * sizeof(float));
            }
    }

    const Users& users_;
    const int n_, stride_;
    std::vector<Wide> rows_, square_; // H, and H H' + I / beta on its way to the metric
    Vec norms_[most], spread_, squares_;
};
