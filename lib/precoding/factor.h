// The careful factorisation of one channel: by QR in float64, for any channel and constellations.
//
// Targets are scaled user by user so that the metric has a unit diagonal, and together so that a
// typical target has length one. The solvers therefore see the same numbers at any channel gain.
#pragma once
#include "precoding/users.h"

// Dependent complex64 rows leave a remainder near 1e-7 of their length; this is just above it.
constexpr double least_independence = 1e-6;
// Powers are summed in float32, so amplitudes must stay well below the root of its range.
constexpr double largest_amplitude = 1e15;
constexpr double largest_gain = 1e18; // its square still fits float32

constexpr char not_finite[] = "holds NaN, infinity or a value above 1e+18";
constexpr char too_weak[] = "is so weak that the precoded samples would overflow";

inline std::string singular_at(int user)
{
    return "is singular: the row of user " + std::to_string(user) +
           " is zero or a combination of the other users' rows";
}

struct UnusableChannel : std::domain_error {
    using std::domain_error::domain_error;
};

// What bounds a solution's error.
struct Scales {
    double cost = 0;          // cost = this * target * metric * target'
    double metric_norm = 0;   // Frobenius
    double amplification = 0; // bounds the gain from a whitened target to u
    double spread = 0;        // bounds 1 / (the least eigenvalue of the metric)

    bool in_range() const { return amplification < largest_amplitude && std::isfinite(cost); }
};

struct Factor {
    const Users& users;
    const int n_antennas, n_targets, rank;
    std::vector<double> weights; // [user]: scaled target = weight * point
    Matrix<double> whitener;     // [target][rank]
    Matrix<double> metric;       // [target][target]: whitener * whitener'
    Matrix<double> output;       // [target][2 * antenna]: u = target * output
    Scales scales;

    Factor(const Users& given, const Problem& p)
        : users(given), n_antennas(users.n_antennas), n_targets(users.n_targets), rank(users.rank),
          weights(users.n_users), whitener(n_targets, round_up(rank, padding)),
          metric(n_targets, round_up(n_targets, padding)), output(n_targets, users.columns)
    {
        for (int i = 0; i < users.n_users * n_antennas; ++i)
            if (!(std::norm(p.channel[i]) < largest_gain * largest_gain))
                throw UnusableChannel(not_finite);
        // A collinear constellation is free across its line, so only the part of its user's
        // signal along the line is a constraint: one row and not two.
        for (int user = 0, r = 0; user < users.n_users; ++user) {
            const Complex line = users.alphabet(user).line;
            constraints_[r++] = {user, line == 0.0 ? 1.0 : line};
            if (line == 0.0)
                constraints_[r++] = {user, Complex(0, 1)};
        }
        // [H, I / sqrt(beta)] = L Q gives (H H' + I / beta)^-1 = L^-T L^-1 without squaring
        // the condition number, and H' (H H' + I / beta)^-1 = Q_H' L^-1.
        Matrix<double> rows = augmented_rows(p);
        std::vector<double> lengths(rank);
        const Matrix<double> inverse = orthonormalise(rows, lengths);
        whiten(inverse, lengths, p.amplitudes);
        scales.amplification = std::sqrt(scales.cost) * map_output(rows);
        if (!scales.in_range())
            throw UnusableChannel(too_weak);
    }

private:
    struct {
        int user;
        Complex axis;
    } constraints_[2 * max_users];

    Matrix<double> augmented_rows(const Problem& p) const
    {
        Matrix<double> rows(rank, output.columns + whitener.columns);
        for (int r = 0; r < rank; ++r) {
            const Complex axis = constraints_[r].axis;
            const Complex* h = p.channel + constraints_[r].user * n_antennas;
            for (int a = 0; a < n_antennas; ++a) {
                rows[r][2 * a] = axis.real() * h[a].real() + axis.imag() * h[a].imag();
                rows[r][2 * a + 1] = axis.imag() * h[a].real() - axis.real() * h[a].imag();
            }
            rows[r][output.columns + r] = std::sqrt(p.ridge(constraints_[r].user));
        }
        return rows;
    }

    // Gram-Schmidt, twice for each row. Leaves Q in `rows` and returns L^-1.
    Matrix<double> orthonormalise(Matrix<double>& rows, std::vector<double>& lengths) const
    {
        Matrix<double> inverse(rank, whitener.columns);
        const int n = rows.columns;
        double overlap[2 * max_users];
        for (int r = 0; r < rank; ++r) {
            double length = lengths[r] = std::sqrt(dot(rows[r], rows[r], n));
            inverse[r][r] = 1;
            for (int pass = 0; pass < 2; ++pass) {
                for (int k = 0; k < r; ++k)
                    overlap[k] = dot(rows[r], rows[k], n);
                for (int k = 0; k < r; ++k) {
                    add_scaled(rows[r], -overlap[k], rows[k], n);
                    add_scaled(inverse[r], -overlap[k], inverse[k], inverse.columns);
                }
                const double before = std::exchange(length, std::sqrt(dot(rows[r], rows[r], n)));
                if (length > 0.5 * before)
                    break; // little cancelled, so the row is already orthogonal
            }
            if (!(length > least_independence * lengths[r]))
                throw UnusableChannel(singular_at(constraints_[r].user));
            const double scale = 1 / length;
            for (int i = 0; i < n; ++i)
                rows[r][i] *= scale;
            for (int i = 0; i <= r; ++i)
                inverse[r][i] *= scale;
        }
        return inverse;
    }

    // Fills weights, whitener and metric.
    void whiten(const Matrix<double>& inverse, const std::vector<double>& lengths,
                const double* amplitudes)
    {
        Matrix<double> transposed(rank, metric.columns);
        double norms[max_users] = {};
        for (int r = 0; r < rank; ++r) {
            double diagonal = 0;
            for (int k = r; k < rank; ++k)
                diagonal += inverse[k][r] * inverse[k][r];
            if (!(std::sqrt(diagonal) * lengths[r] * least_independence < 1))
                throw UnusableChannel(singular_at(constraints_[r].user));
            double& norm = norms[constraints_[r].user];
            norm = std::max(norm, std::sqrt(diagonal));
        }
        for (int r = 0; r < rank; ++r) {
            const int user = constraints_[r].user;
            const double norm = norms[user];
            const bool first = r == 0 || constraints_[r - 1].user != user;
            if (first) {
                weights[user] = amplitudes[user] * norm;
                scales.cost += weights[user] * weights[user];
            }
            if (first || users.mixed) // else eigenvalues come in pairs
                scales.spread += norm * norm * lengths[r] * lengths[r];
            const Complex axis = constraints_[r].axis / norm;
            for (int k = r; k < rank; ++k) {
                transposed[k][2 * user] = whitener[2 * user][k] += axis.real() * inverse[k][r];
                transposed[k][2 * user + 1] = whitener[2 * user + 1][k] +=
                    axis.imag() * inverse[k][r];
            }
        }
        for (double& weight : weights)
            weight /= std::sqrt(scales.cost);
        times_whitener(metric, transposed);
        scales.metric_norm = std::sqrt(dot(metric[0], metric[0], n_targets * metric.columns));
    }

    // Fills output. Returns a bound on the gain from a whitened target to u.
    double map_output(const Matrix<double>& q)
    {
        const bool distorted = !users.g_inverse.empty();
        Matrix<double> basis(rank, output.columns);
        if (distorted)
            product<Simd<double>>(basis[0], q[0], q.columns, 2 * n_antennas, users.undistort[0],
                                  basis.columns, rank);
        else
            for (int r = 0; r < rank; ++r)
                std::copy_n(q[r], output.columns, basis[r]);
        const double gain = std::sqrt(dot(basis[0], basis[0], rank * basis.columns));
        const double scale = std::sqrt(scales.cost);
        for (int i = 0; i < rank * basis.columns; ++i)
            basis[0][i] *= scale;
        times_whitener(output, basis);
        return distorted ? gain : std::min(gain, 1.0);
    }

    void times_whitener(Matrix<double>& out, const Matrix<double>& right) const
    {
        product<Simd<double>>(out[0], whitener[0], whitener.columns, rank, right[0], right.columns,
                              n_targets);
    }
};
