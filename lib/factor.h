// SPDX-License-Identifier: GPL-3.0-or-later
// Everything that depends on the channel but not on the symbols, in float64.
//
// Vectors are real, with each user's or antenna's real and imaginary part side by side. Targets
// are scaled user by user so that the metric has a unit diagonal, and together so that a typical
// target has length one. The solvers therefore see the same numbers at any channel gain.

// Dependent complex64 rows leave a remainder near 1e-7 of their length; this is just above it.
constexpr double least_independence = 1e-6;
// Powers are summed in float32, so amplitudes must stay well below the root of its range.
constexpr double largest_amplitude = 1e15;

struct Factor {
    int n_users, n_antennas, order;
    int n_targets; // 2 * n_users
    int rank;      // n_targets, or n_users for a collinear constellation
    Complex line;
    std::vector<Complex> points, directions;
    std::vector<double> weights; // [user]: scaled target = weight * point
    Matrix<double> whitener;     // [target][rank]: cost = cost_scale * |target * whitener|^2
    Matrix<double> metric;       // [target][target]: whitener * whitener'
    Matrix<double> output;       // [target][2 * antenna]: u = target * output
    double cost_scale = 0;
    double metric_norm = 0; // Frobenius
    double sensitivity = 0; // |error in u| <= sensitivity * |violation of the KKT conditions|

    explicit Factor(const Problem& p)
        : n_users(p.n_users), n_antennas(p.n_antennas), order(p.order), n_targets(2 * p.n_users),
          rank(p.line == 0.0 ? n_targets : n_users), line(p.line),
          points(p.points, p.points + p.order),
          directions(p.directions, p.directions + 2 * p.order), weights(n_users),
          whitener(round_up(n_targets, row_group), round_up(rank, padding)),
          metric(round_up(n_targets, row_group), round_up(n_targets, padding)),
          output(round_up(n_targets, row_group), round_up(2 * n_antennas, padding))
    {
        // [H, I / sqrt(beta)] = L Q gives (H H' + I / beta)^-1 = L^-T L^-1 without squaring
        // the condition number, and H' (H H' + I / beta)^-1 = Q_H' L^-1.
        Matrix<double> rows = augmented_rows(p);
        std::vector<double> lengths(rank);
        const Matrix<double> inverse = orthonormalise(rows, lengths);
        const double spread = whiten(inverse, lengths, p.amplitudes);
        const double amplification = std::sqrt(cost_scale) * map_output(rows, p.g_inverse);
        if (!(amplification < largest_amplitude && std::isfinite(cost_scale)))
            throw SingularChannel(
                "the channel is so weak that the precoded samples would overflow");
        sensitivity = amplification * std::sqrt(spread) / least_direction_gain();
    }

private:
    int rows_per_user() const { return rank / n_users; }

    // A collinear constellation is free across its line, so only the part of each received
    // signal along the line is a constraint: one row per user and not two.
    Matrix<double> augmented_rows(const Problem& p) const
    {
        Matrix<double> rows(rank, output.columns + whitener.columns);
        for (int r = 0; r < rank; ++r) {
            const Complex axis = axis_of(r);
            const Complex* h = p.channel + r / rows_per_user() * n_antennas;
            for (int a = 0; a < n_antennas; ++a) {
                rows[r][2 * a] = axis.real() * h[a].real() + axis.imag() * h[a].imag();
                rows[r][2 * a + 1] = axis.imag() * h[a].real() - axis.real() * h[a].imag();
            }
            rows[r][output.columns + r] = 1 / std::sqrt(p.beta);
        }
        return rows;
    }

    Complex axis_of(int row) const
    {
        return rank < n_targets ? line : row % 2 ? Complex(0, 1) : Complex(1, 0);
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
                reject(r);
            const double scale = 1 / length;
            for (int i = 0; i < n; ++i)
                rows[r][i] *= scale;
            for (int i = 0; i <= r; ++i)
                inverse[r][i] *= scale;
        }
        return inverse;
    }

    [[noreturn]] void reject(int row) const
    {
        throw SingularChannel("the channel is singular: the row of user " +
                              std::to_string(row / rows_per_user()) +
                              " is zero or a combination of the other users' rows");
    }

    // Fills weights, whitener and metric. Returns a bound on 1 / (least eigenvalue of metric).
    double whiten(const Matrix<double>& inverse, const std::vector<double>& lengths,
                  const double* amplitudes)
    {
        Matrix<double> transposed(rank, metric.columns);
        double spread = 0;
        for (int r = 0; r < rank; ++r) {
            double diagonal = 0;
            for (int k = r; k < rank; ++k)
                diagonal += inverse[k][r] * inverse[k][r];
            const double norm = std::sqrt(diagonal), dependence = norm * lengths[r];
            if (!(dependence * least_independence < 1))
                reject(r);
            const int user = r / rows_per_user();
            if (r % rows_per_user() == 0) { // a user's two rows give the same figures
                weights[user] = amplitudes[user] * norm;
                cost_scale += weights[user] * weights[user];
                spread += dependence * dependence;
            }
            const Complex axis = axis_of(r) / norm;
            for (int k = r; k < rank; ++k) {
                transposed[k][2 * user] = whitener[2 * user][k] += axis.real() * inverse[k][r];
                transposed[k][2 * user + 1] = whitener[2 * user + 1][k] +=
                    axis.imag() * inverse[k][r];
            }
        }
        for (double& weight : weights)
            weight /= std::sqrt(cost_scale);
        times_whitener(metric, transposed);
        metric_norm = std::sqrt(dot(metric[0], metric[0], n_targets * metric.columns));
        return spread;
    }

    // Fills output. Returns a bound on the gain from a whitened target to u.
    double map_output(const Matrix<double>& q, const Complex* g_inverse)
    {
        const int padded_rank = round_up(rank, row_group);
        Matrix<double> basis(padded_rank, output.columns);
        for (int r = 0; r < rank; ++r)
            std::copy_n(q[r], output.columns, basis[r]);
        if (g_inverse) {
            const Matrix<double> plain = basis;
            product<Simd<double>>(basis[0], plain[0], plain.columns, 2 * n_antennas,
                                  real_form(g_inverse, n_antennas, n_antennas), padded_rank);
        }
        const double gain = std::sqrt(dot(basis[0], basis[0], rank * basis.columns));
        const double scale = std::sqrt(cost_scale);
        for (int i = 0; i < rank * basis.columns; ++i)
            basis[0][i] *= scale;
        times_whitener(output, basis);
        return g_inverse ? gain : std::min(gain, 1.0);
    }

    void times_whitener(Matrix<double>& out, const Matrix<double>& right) const
    {
        product<Simd<double>>(out[0], whitener[0], whitener.columns, rank, right,
                              round_up(n_targets, row_group));
    }

    // The least singular value of any symbol's pair of directions.
    double least_direction_gain() const
    {
        double cosine = 0;
        for (int s = 0; s < order; ++s) {
            const Complex a = directions[2 * s], b = directions[2 * s + 1];
            cosine = std::max(cosine, std::abs(a.real() * b.real() + a.imag() * b.imag()));
        }
        return std::sqrt(1 - cosine);
    }
};
