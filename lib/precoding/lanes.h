// SPDX-License-Identifier: GPL-3.0-or-later
// The fast factorisation: one channel in each SIMD lane, in float64.
//
// It inverts H H' + I / beta directly, which squares the condition number, and so it takes only
// channels that leave far more digits than float32 holds. The rest, and collinear constellations,
// are for `Factor`, whose scaling this follows. A channel's result does not depend on the others.
#pragma once
#include "precoding/channel.h"

WCSLP_BEGIN_PATH
template <int Width>
class LaneFactor {
    using Across = Simd<double>;       // channels
    using Along = Simd<double, Width>; // users or antennas
    using Vec = Across::Vec;
    static constexpr int most = Width / 2;
    // Squared, of a row on the others. It leaves 11 of float64's 16 digits, and float32 has 7.
    static constexpr double worst_dependence = 1e5;

public:
    static constexpr int lanes = Across::lanes;

    explicit LaneFactor(const Users& users)
        : users_(users), n_(users.n_users), basis_(Width, users.columns),
          undistorted_(users.g_inverse.empty() ? 0 : users.n_targets, users.columns),
          output_(n_, users.columns, Uninitialised{})
    {
    }

    // Fills up to `lanes` channels. Returns a mask of those that it has left for `Factor`.
    unsigned run(const Stack& stack, std::size_t first, int count, Channel<float, Width>* out)
    {
        if (users_.rank < users_.n_targets)
            return (1u << count) - 1;
        for (int i = 0; i < n_; ++i)
            for (int j = 0; j <= i; ++j) {
                re_[i][j] = Vec{} + (i == j ? 1.0 : 0.0); // for the idle lanes
                im_[i][j] = Vec{};
            }
        for (int lane = 0; lane < count; ++lane)
            gram(problem_of(users_, stack, first + lane), lane, out[lane].output);
        const auto sound = invert();
        unsigned left = 0;
        for (int lane = 0; lane < count; ++lane)
            if (!sound[lane] || !emit(problem_of(users_, stack, first + lane), lane, out[lane]))
                left |= 1u << lane;
        return left;
    }

private:
    // Rows 2 j and 2 j + 1 become conj(h_j) and i conj(h_j), times `scale_of(j)`.
    template <class Function>
    void load_basis(const Problem& p, Function scale_of)
    {
        const int length = 2 * users_.n_antennas;
        const auto conjugate = Along::swap_pairs(Along::times_i(typename Along::Vec{} + 1));
        for (int j = 0; j < n_; ++j) {
            const double* h = reinterpret_cast<const double*>(p.channel) + j * length;
            const double scale = scale_of(j);
            double *x = basis_[2 * j], *y = basis_[2 * j + 1];
            int a = 0;
            for (; a + Along::lanes <= length; a += Along::lanes) {
                const auto values = scale * Along::load(h + a);
                Along::store(x + a, values * conjugate);
                Along::store(y + a, Along::swap_pairs(values));
            }
            for (; a < length; a += 2) {
                x[a] = y[a + 1] = scale * h[a];
                x[a + 1] = -(y[a] = scale * h[a + 1]);
            }
        }
    }

    // The lower triangle of H H' + I / beta. Several sums advance together, and share a reduction.
    // Memory is idle meanwhile, so it fetches the next channel, and where this one's output goes.
    void gram(const Problem& p, int lane, const float* output)
    {
        load_basis(p, [](int) { return 1.0; });
        const int columns = basis_.columns;
        for (int i = 0; i < n_; ++i) {
            for (int a = 0; a < users_.n_antennas; a += 4) {
                __builtin_prefetch(p.channel + (n_ + i) * users_.n_antennas + a, 0, 2);
                __builtin_prefetch(output + 2 * i * columns + 4 * a, 1, 2);
            }
            for (int j = 0; j <= i; j += Along::lanes / 2) {
                typename Along::Vec sums[Along::lanes] = {};
                const double *mine = basis_[2 * i], *others = basis_[2 * j];
                for (int a = 0; a < columns; a += Along::lanes)
#pragma GCC unroll 8
                    for (int r = 0; r < Along::lanes; ++r)
                        sums[r] += Along::load(mine + a) * Along::load(others + r * columns + a);
                const auto parts = Along::reduce_each(sums);
                for (int r = 0; r < Along::lanes / 2; ++r) {
                    lane_of(re_[i][j + r], lane) = parts[2 * r];
                    lane_of(im_[i][j + r], lane) = -parts[2 * r + 1];
                }
            }
            lane_of(re_[i][i], lane) += p.ridge(i), lane_of(im_[i][i], lane) = 0;
        }
    }

    // Writing v[lane] would load and store the whole vector.
    static double& lane_of(Vec& v, int lane) { return reinterpret_cast<double*>(&v)[lane]; }

    // Gauss-Jordan sweeps leave minus the inverse, which is then scaled to the metric. Returns
    // which lanes can be trusted. NaN fails every comparison.
    Across::Ints invert()
    {
        Vec lengths[most];
        auto sound = Across::Ints{} - 1;
        for (int i = 0; i < n_; ++i) {
            lengths[i] = re_[i][i];
            sound &= lengths[i] < largest_gain * largest_gain;
        }
        for (int k = 0; k < n_; ++k) {
            sound &= re_[k][k] * worst_dependence > lengths[k];
            const Vec pivot = 1 / re_[k][k];
            Vec x[most], y[most]; // column k
            for (int i = 0; i < n_; ++i) {
                x[i] = i < k ? re_[k][i] : re_[i][k];
                y[i] = i < k ? -im_[k][i] : im_[i][k];
            }
            for (int i = 0; i < n_; ++i) {
                const Vec a = x[i] * pivot, b = y[i] * pivot;
                for (int j = 0; j <= i; ++j) {
                    re_[i][j] -= a * x[j] + b * y[j];
                    im_[i][j] -= b * x[j] - a * y[j];
                }
            }
            for (int i = 0; i < n_; ++i) {
                (i < k ? re_[k][i] : re_[i][k]) = x[i] * pivot;
                (i < k ? im_[k][i] : im_[i][k]) = y[i] * (i < k ? -pivot : pivot);
            }
            re_[k][k] = -pivot;
        }
        Vec inverse_norms[most];
        spread_ = squares_ = Vec{};
        for (int i = 0; i < n_; ++i) {
            const Vec diagonal = -re_[i][i], dependence = diagonal * lengths[i];
            sound &= (dependence > 0) & (dependence < worst_dependence);
            spread_ += dependence;
            for (int lane = 0; lane < lanes; ++lane)
                norms_[i][lane] = std::sqrt(diagonal[lane]);
            inverse_norms[i] = 1 / norms_[i];
            for (int j = 0; j < i; ++j) {
                const Vec scale = -inverse_norms[i] * inverse_norms[j];
                const Vec x = re_[i][j] *= scale, y = im_[i][j] *= scale;
                squares_ += x * x + y * y;
            }
        }
        return sound;
    }

    bool emit(const Problem& p, int lane, Channel<float, Width>& out)
    {
        // Row u is column u of the metric: what user u's target adds to target * metric.
        for (int i = 0; i < n_; ++i) {
            metric_[i][2 * i] = 1;
            for (int j = 0; j < i; ++j) {
                metric_[j][2 * i] = metric_[i][2 * j] = re_[i][j][lane];
                metric_[i][2 * j + 1] = -(metric_[j][2 * i + 1] = im_[i][j][lane]);
            }
        }
        double weights[most], cost = 0;
        for (int u = 0; u < n_; ++u) {
            weights[u] = p.amplitudes[u] * norms_[u][lane];
            cost += weights[u] * weights[u];
        }
        const double scale = std::sqrt(cost);
        std::fill_n(out.weights, Width, 0.0f);
        for (int u = 0; u < n_; ++u) {
            out.weights[2 * u] = out.weights[2 * u + 1] = float(weights[u] * (1 / scale));
            narrow(metric_[u], 1, Width, out.metric + 2 * u * Width);
        }

        load_basis(p, [&](int user) { return norms_[user][lane]; });
        const int columns = basis_.columns;
        const bool distorted = !users_.g_inverse.empty();
        if (distorted)
            product<Along>(undistorted_[0], basis_[0], columns, 2 * users_.n_antennas,
                           users_.undistort[0], columns, 2 * n_);
        const Matrix<double>& basis = distorted ? undistorted_ : basis_;
        product<Along>(output_[0], metric_[0], Width, 2 * n_, basis[0], columns, n_);
        typename Along::Vec trace{};
        for (int u = 0; u < n_; ++u)
            for (int a = 0; a < columns; a += Along::lanes)
                trace += Along::load(output_[u] + a) * Along::load(basis[2 * u] + a);
        const double gain = std::sqrt(2 * Along::sum(trace));
        out.scales = {cost, std::sqrt(2 * n_ + 4 * squares_[lane]),
                      scale * (distorted ? gain : std::min(gain, 1.0)), spread_[lane]};
        if (!out.scales.in_range())
            return false;
        for (int u = 0; u < n_; ++u)
            narrow(output_[u], scale, columns, out.output + 2 * u * columns);
        return true;
    }

    // Writes two rows: the complex `row`, and i times it.
    static void narrow(const double* row, double scale, int length, float* to)
    {
        using Half = Simd<float, Along::lanes>;
        for (int i = 0; i < length; i += Along::lanes) {
            const auto v =
                __builtin_convertvector(Along::load(row + i) * scale, typename Half::Vec);
            Half::store(to + i, v);
            Half::store(to + length + i, Half::times_i(v));
        }
    }

    const Users& users_;
    const int n_;
    Matrix<double> basis_, undistorted_, output_;
    Vec re_[most][most], im_[most][most], norms_[most], spread_, squares_;
    alignas(64) double metric_[most][Width] = {};
};
WCSLP_END_PATH
