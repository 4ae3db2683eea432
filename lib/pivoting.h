// SPDX-License-Identifier: GPL-3.0-or-later
// The fast solver: principal pivoting, with one vector's variables across the SIMD lanes.
//
// With Q = B' M B, each pivot moves the worst variable into or out of the non-zero set. Either
// move is a rank-one change of the tableau, so a pivot keeps one vector, and rebuilds only the
// column it needs: the work follows the few non-zero variables, not the size of Q. A batch is
// pivoted in rounds, which gives the processor independent work and predictable loops.
//
// Pivoting can cycle and rounding can mislead it, so `finish` trusts nothing but the result.

using Symbol = std::uint16_t;
constexpr int batch_size = 32;
constexpr double tolerance_on_u = 1e-3;

struct Symbols {
    Symbol of[max_users][batch_size]; // [user][vector]
};

struct Outcome {
    float power, cost;
};

// `Width` is 2 * n_users rounded up to a power of two.
template <class T, int Width>
class Pivoting {
    using S = Simd<T, Width>;
    using Vec = typename S::Vec;
    static constexpr int max_rounds = Width + Width / 2 + 4;
    static constexpr T rounding = std::numeric_limits<T>::epsilon();

public:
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
        T samples[batch_size * 2 * max_antennas]; // [vector][sample_stride()]
        Outcome outcome[batch_size];
    };

    explicit Pivoting(const Factor& f)
        : factor_(f), metric_(Width, Width),
          output_(f.n_targets, round_up(2 * f.n_antennas, S::lanes)), regions_(f.order)
    {
        for (int i = 0; i < f.n_targets; ++i) {
            std::copy_n(f.metric[i], f.n_targets, metric_[i]);
            std::copy_n(f.output[i], 2 * f.n_antennas, output_[i]);
        }
        for (int s = 0; s < f.order; ++s) {
            const Complex p = f.points[s], a = f.directions[2 * s], b = f.directions[2 * s + 1];
            regions_[s] = {
                {T(p.real()), T(p.imag())}, {T(a.real()), T(b.imag())}, {T(a.imag()), T(b.real())}};
            linear_ = linear_ && a == 0.0 && b == 0.0;
        }
        for (int i = 0; i < f.n_targets; ++i)
            weights_[i] = T(f.weights[i / 2]);
    }

    int sample_stride() const { return output_.columns; }

    // Fills w.samples and w.outcome. Returns a mask of the vectors that failed the check.
    std::uint32_t solve(const Symbols& symbols, int count, Workspace& w) const
    {
        const int rows = round_up(count, row_group);
        start(symbols, count, rows, w);
        if (!linear_)
            pivot_all(count, rows, w);
        return finish(count, rows, w);
    }

private:
    struct Region {
        T point[2], same[2], cross[2];
    };

    void start(const Symbols& symbols, int count, int rows, Workspace& w) const
    {
        if (factor_.n_targets < Width || count < rows)
            for (auto* part : {w.target, w.same, w.cross})
                std::memset(part, 0, rows * sizeof *part);
        const Region* regions = regions_.data();
        for (int user = 0, n_users = factor_.n_users; user < n_users; ++user)
            for (int v = 0; v < count; ++v) {
                const Region& region = regions[symbols.of[user][v]];
                std::memcpy(&w.target[v][2 * user], region.point, sizeof region.point);
                std::memcpy(&w.same[v][2 * user], region.same, sizeof region.same);
                std::memcpy(&w.cross[v][2 * user], region.cross, sizeof region.cross);
            }
        for (int v = 0; v < count; ++v)
            for (int i = 0; i < Width; i += S::lanes) {
                S::store(w.target[v] + i, S::load(w.target[v] + i) * S::load(weights_ + i));
                S::store(w.sign[v] + i, Vec{} - 1);
            }
    }

    static Vec along_directions(const Workspace& w, int v, int i, Vec x)
    {
        return S::load(w.same[v] + i) * x + S::load(w.cross[v] + i) * S::swap_pairs(x);
    }

    void weigh(int rows, Workspace& w) const
    {
        product<S>(w.weighted[0], w.target[0], Width, factor_.n_targets, metric_, rows);
    }

    void pivot_all(int count, int rows, Workspace& w) const
    {
        weigh(rows, w);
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
                kept += key > S::key_of(rounding); // no branch: it would be a coin toss
            }
            n_open = kept;
            for (int k = 0; k < n_open; ++k)
                pivot(open[k], S::key_position(worst[k]), round, w);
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

    static typename S::Int largest_violation(int v, const Workspace& w)
    {
        typename S::Ints keys{};
        for (int i = 0; i < Width; i += S::lanes)
            keys = S::larger(keys, S::keys(S::load(w.state[v] + i) * S::load(w.sign[v] + i), i));
        return S::largest(keys);
    }

    void pivot(int v, int j, int round, Workspace& w) const
    {
        constexpr int n = Width / S::lanes;
        Vec column[n];
        const T same = w.same[v][j], cross = w.cross[v][j];
        const T *row = metric_[0] + j * Width, *partner = metric_[0] + (j ^ 1) * Width;
#pragma GCC unroll 16
        for (int r = 0; r < n; ++r) {
            const int i = r * S::lanes;
            const Vec m = same * S::load(row + i) + cross * S::load(partner + i);
            const Vec q = along_directions(w, v, i, m);
            column[r] = S::positions(i) == typename S::Int(j) ? q - 1 : q;
        }
        // Q has a unit diagonal, so the pivot element need not wait for the column.
        T element = -w.sign[v][j];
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
    std::uint32_t finish(int count, int rows, Workspace& w) const
    {
        weigh(rows, w);
        product<S>(w.samples, w.target[0], Width, factor_.n_targets, output_, rows);
        const T hidden = T(rounding * factor_.metric_norm);
        const double allowed = tolerance_on_u / factor_.sensitivity;
        const double limit = allowed * allowed / 2; // (a + b)^2 <= 2 (a^2 + b^2)
        const double cost_scale = factor_.cost_scale;
        const int stride = sample_stride();
        std::uint32_t failed = 0;
        for (int v = 0; v < count; ++v) {
            Vec doubt{}, cost{}, power{};
            for (int i = 0; i < Width; i += S::lanes) {
                const Vec target = S::load(w.target[v] + i), weighted = S::load(w.weighted[v] + i);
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
            const T total_power = S::sum(power);
            w.outcome[v] = {float(total_power), float(cost_scale * S::sum(cost))};
            const bool proven = (S::sum(doubt) <= limit * total_power) &
                                (total_power <= std::numeric_limits<float>::max());
            failed |= std::uint32_t(!proven) << v;
        }
        return failed;
    }

    const Factor& factor_;
    Matrix<T> metric_, output_;
    std::vector<Region> regions_;
    T weights_[Width] = {};
    bool linear_ = true;
};
