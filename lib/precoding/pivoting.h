// The fast solver: principal pivoting, with one vector's variables across the SIMD lanes.
//
// With Q = B' M B, each pivot moves the worst variable into or out of the non-zero set. Either
// move is a rank-one change of the tableau, so a pivot keeps one vector, and rebuilds only the
// column it needs: the work follows the few non-zero variables, not the size of Q. A batch is
// pivoted in rounds, which gives the processor independent work and predictable loops.
//
// Pivoting can cycle and rounding can mislead it, so `finish` trusts nothing but the result.
#pragma once
#include "precoding/batch.h"
#include "precoding/channel.h"

constexpr double tolerance_on_u = 1e-3; // the accuracy that the manual promises

template <class T, int Width>
class Pivoting {
    using S = Simd<T, Width>;
    using Vec = typename S::Vec;
    // A generous guess, which bounds the workspace. A vector that needs more fails the check.
    static constexpr int max_rounds = Width + Width / 2 + 4;
    static constexpr T rounding = std::numeric_limits<T>::epsilon();

public:
    using Channels = const Channel<T, Width>*; // indexed by a run's channel

    struct alignas(64) Workspace {
        // The spare row keeps one vector's entries in these arrays out of the same cache set.
        using Rows = T[batch_size + 1][Width];
        Rows target;
        Rows same, cross; // B' v = same * v + cross * swap_pairs(v)
        Rows state;       // the gradient of a variable at zero, and -t of the others
        Rows sign;        // -1 for a variable at zero, else +1: state * sign > 0 is a violation
        Rows weighted;    // target * metric
        Rows update[max_rounds];
        T update_weight[max_rounds][batch_size];
        T samples[batch_size * 2 * max_antennas]; // [vector][users.columns]
        const T* metric[batch_size];
        Outcome outcome[batch_size];
    };

    explicit Pivoting(const Users& users) : users_(users) {}

    // Fills w.samples and w.outcome. Returns a mask of the vectors that failed the check.
    [[gnu::flatten]] std::uint64_t solve(const Batch& batch, Channels channels, Workspace& w) const
    {
        start(batch, channels, w);
        if (!users_.linear) {
            weigh(batch, channels, w);
            pivot_all(batch.count, users_.mixed, w);
        }
        weigh(batch, channels, w);
        return finish(batch, channels, w);
    }

private:
    static T* from_row(typename Workspace::Rows& rows, int v)
    {
        return reinterpret_cast<T*>(&rows) + v * Width;
    }

    void start(const Batch& batch, Channels channels, Workspace& w) const
    {
        const int count = batch.count;
        if (users_.n_targets < Width)
            for (auto* part : {w.target, w.same, w.cross})
                std::memset(part, 0, count * sizeof *part);
        for (int user = 0, n_users = users_.n_users; user < n_users; ++user) {
            const Region<T>* regions = users_.regions<T>(user);
            for (int v = 0; v < count; ++v) {
                const Region<T>& region = regions[batch.symbols[user][v]];
                std::memcpy(&w.target[v][2 * user], region.point, sizeof region.point);
                std::memcpy(&w.same[v][2 * user], region.same, sizeof region.same);
                std::memcpy(&w.cross[v][2 * user], region.cross, sizeof region.cross);
            }
        }
        for (int r = 0; r < batch.n_runs; ++r) {
            const Batch::Run run = batch.runs[r];
            const T *weights = channels[run.channel].weights,
                    *metric = channels[run.channel].metric;
            for (int v = run.begin; v < run.end; ++v) {
                w.metric[v] = metric;
                for (int i = 0; i < Width; i += S::lanes) {
                    S::store(w.target[v] + i, S::load(w.target[v] + i) * S::load(weights + i));
                    S::store(w.sign[v] + i, Vec{} - 1);
                }
            }
        }
    }

    static Vec along_directions(const Workspace& w, std::size_t v, int i, Vec x)
    {
        return S::load(w.same[v] + i) * x + S::load(w.cross[v] + i) * S::swap_pairs(x);
    }

    void weigh(const Batch& batch, Channels channels, Workspace& w) const
    {
        for (int r = 0; r < batch.n_runs; ++r) {
            const Batch::Run run = batch.runs[r];
            product<S>(from_row(w.weighted, run.begin), from_row(w.target, run.begin), Width,
                       users_.n_targets, channels[run.channel].metric, Width, run.end - run.begin);
        }
    }

    static void pivot_all(int count, bool mixed, Workspace& w)
    {
        // A stack is too large for the cache, so the next channels are fetched on the way.
        auto ahead = reinterpret_cast<std::uintptr_t>(w.metric[count - 1]);
        int open[batch_size];
        typename S::Int worst[batch_size]; // the key of each open vector's largest violation
        for (int v = 0; v < count; ++v) {
            typename S::Ints keys{};
            for (int i = 0; i < Width; i += S::lanes) {
                const Vec gradient = along_directions(w, v, i, S::load(w.weighted[v] + i));
                S::store(w.state[v] + i, gradient);
                keys = S::larger(keys, S::keys(-gradient, i));
            }
            open[v] = v;
            worst[v] = S::largest(keys);
        }
        for (int round = 0, n_open = count; round < max_rounds && n_open > 0; ++round) {
            int kept = 0;
            for (int k = 0; k < n_open; ++k) {
                const auto key = worst[k];
                open[kept] = open[k];
                worst[kept] = key;
                kept += key > S::keys(Vec{} + rounding, 0)[0]; // a branch would be a coin toss
            }
            n_open = kept;
            for (int k = 0; k < n_open; ++k)
                pivot(open[k], S::key_position(worst[k]), round, mixed, w);
            for (int k = 0; Width >= 16 && w.metric[0] != w.metric[count - 1] && k < n_open; ++k)
                __builtin_prefetch(reinterpret_cast<const void*>(ahead += 64));
            for (int k = 0; k < n_open; ++k)
                worst[k] = largest_violation(open[k], w);
        }
        for (int v = 0; v < count; ++v)
            for (int i = 0; i < Width; i += S::lanes) {
                const Vec state = S::load(w.state[v] + i), sign = S::load(w.sign[v] + i);
                const Vec moved = sign > 0 ? -state : Vec{};
                const Vec t = moved > 0 ? moved : Vec{};
                S::store(w.sign[v] + i, t > 0 ? sign : Vec{} - 1);
                S::store(w.target[v] + i, S::load(w.target[v] + i) + S::load(w.same[v] + i) * t +
                                              S::swap_pairs(S::load(w.cross[v] + i) * t));
            }
    }

    static typename S::Int largest_violation(std::size_t v, const Workspace& w)
    {
        typename S::Ints keys{};
        for (int i = 0; i < Width; i += S::lanes)
            keys = S::larger(keys, S::keys(S::load(w.state[v] + i) * S::load(w.sign[v] + i), i));
        return S::largest(keys);
    }

    static void pivot(std::size_t v, std::size_t j, int round, bool mixed, Workspace& w)
    {
        constexpr int n = Width / S::lanes;
        Vec column[n];
        const T same = w.same[v][j], cross = w.cross[v][j];
        const T *row = w.metric[v] + j * Width, *partner = w.metric[v] + (j ^ 1) * Width;
#pragma GCC unroll 16
        for (int r = 0; r < n; ++r) {
            const int i = r * S::lanes;
            const Vec m = same * S::load(row + i) + cross * S::load(partner + i);
            const Vec q = along_directions(w, v, i, m);
            column[r] = S::positions(i) == typename S::Int(j) ? q - 1 : q;
        }
        // Q has a unit diagonal as a rule, so the pivot element need not wait for the column.
        T element = -w.sign[v][j];
        if (__builtin_expect(mixed, false))
            element += same * (same * row[j] + 2 * cross * partner[j]) +
                       cross * cross * partner[j ^ 1] - 1;
        for (int k = 0; k < round; ++k) {
            const T* earlier = w.update[k][v];
            const T factor = earlier[j] * w.update_weight[k][v];
            element -= factor * earlier[j];
#pragma GCC unroll 16
            for (int r = 0; r < n; ++r)
                column[r] -= factor * S::load(earlier + r * S::lanes);
        }
        const T weight = w.update_weight[round][v] = 1 / element;
        const T step = w.state[v][j] * weight;
        w.sign[v][j] = -w.sign[v][j];
#pragma GCC unroll 16
        for (int r = 0; r < n; ++r) {
            const int i = r * S::lanes;
            S::store(w.update[round][v] + i, column[r]);
            S::store(w.state[v] + i, S::load(w.state[v] + i) - step * column[r]);
        }
    }

    // Computes u, and bounds its error by the KKT violation of the final target, taken afresh
    // from the metric, plus the rounding that could hide a violation. NaN fails the comparison.
    std::uint64_t finish(const Batch& batch, Channels channels, Workspace& w) const
    {
        const int stride = users_.columns;
        Vec doubts[batch_size], costs[batch_size], powers[batch_size];
        double limits[batch_size], cost_scales[batch_size];
        for (int r = 0; r < batch.n_runs; ++r) {
            const Batch::Run run = batch.runs[r];
            const Scales s = channels[run.channel].scales;
            // The product reads down the columns, which the processor does not foresee.
            for (int i = 0; batch.n_runs > 1 && i < users_.output_size(); i += 16)
                __builtin_prefetch(channels[run.channel].output + i);
            (users_.paired ? product<S, true, row_group, T> : product<S, false, row_group, T>)(
                w.samples + run.begin * stride, from_row(w.target, run.begin), Width,
                users_.n_targets, channels[run.channel].output, stride, run.end - run.begin);
            const T hidden = T(rounding * s.metric_norm);
            // |error in u| <= amplification * sqrt(spread) / direction_gain * |violation|,
            // and (a + b)^2 <= 2 (a^2 + b^2). A channel that sends nothing has no error.
            const double allowed = tolerance_on_u * users_.direction_gain;
            const double limit =
                allowed * allowed / (2 * s.amplification * s.amplification * s.spread + 1e-300);
            for (int v = run.begin; v < run.end; ++v) {
                Vec doubt{}, cost{}, power{};
                for (int i = 0; i < Width; i += S::lanes) {
                    const Vec target = S::load(w.target[v] + i);
                    const Vec weighted = S::load(w.weighted[v] + i);
                    const Vec gradient = along_directions(w, v, i, weighted);
                    const Vec downhill = gradient > 0 ? Vec{} : gradient;
                    const Vec violation = S::load(w.sign[v] + i) > 0 ? gradient : downhill;
                    doubt += violation * violation + (hidden * hidden) * target * target;
                    cost += target * weighted;
                }
                for (int i = 0; i < stride; i += S::lanes) {
                    const Vec u = S::load(w.samples + v * stride + i);
                    power += u * u;
                }
                doubts[v] = doubt, costs[v] = cost, powers[v] = power;
                limits[v] = limit, cost_scales[v] = s.cost;
            }
        }
        const int count = batch.count;
        T doubt[batch_size], cost[batch_size], power[batch_size];
        for (int v = count; v % S::lanes; ++v)
            doubts[v] = costs[v] = powers[v] = Vec{};
        for (int v = 0; v < count; v += S::lanes) {
            S::store(doubt + v, S::sum_each(doubts + v));
            S::store(cost + v, S::sum_each(costs + v));
            S::store(power + v, S::sum_each(powers + v));
        }
        std::uint64_t failed = 0;
        for (int v = 0; v < count; ++v) {
            w.outcome[v] = {float(power[v]), float(cost_scales[v] * cost[v])};
            const bool proven = (doubt[v] <= limits[v] * power[v]) &
                                (power[v] <= std::numeric_limits<float>::max());
            failed |= std::uint64_t(!proven) << v;
        }
        return failed;
    }

    const Users& users_;
};
