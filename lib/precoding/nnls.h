// The solver of last resort: Lawson and Hanson's NNLS in float64, one vector at a time.
//
// It works on the whitener and not on the metric, so the condition number is not squared. Every
// step lowers the cost, so no set of variables comes twice; the loops are bounded all the same.
#pragma once
#include "precoding/batch.h"
#include "precoding/factor.h"

class LawsonHanson {
public:
    explicit LawsonHanson(const Factor& f)
        : f_(f), n_(f.n_targets), length_(f.whitener.columns), columns_(n_ + 1, length_),
          basis_(n_ + 1, length_), triangle_(n_ + 1, n_ + 1), t_(n_), trial_(n_)
    {
    }

    // Writes vector v's 2 * n_antennas values to `samples`.
    Outcome solve(const Batch& batch, int v, float* samples)
    {
        std::fill_n(columns_[0], (n_ + 1) * length_, 0.0);
        std::vector<Complex> target(f_.users.n_users);
        for (int user = 0; user < f_.users.n_users; ++user) {
            const Alphabet& alphabet = f_.users.alphabet(user);
            const int s = batch.symbols[user][v];
            target[user] = f_.weights[user] * alphabet.points[s];
            add_row(columns_[n_], f_.whitener, user, target[user]);
            for (int k = 0; k < 2; ++k)
                add_row(columns_[2 * user + k], f_.whitener, user, alphabet.directions[2 * s + k]);
        }
        minimise();

        std::vector<double> u(f_.output.columns), whitened(length_);
        for (int user = 0; user < f_.users.n_users; ++user) {
            const Complex* directions =
                &f_.users.alphabet(user).directions[2 * batch.symbols[user][v]];
            target[user] += t_[2 * user] * directions[0] + t_[2 * user + 1] * directions[1];
            add_row(u.data(), f_.output, user, target[user]);
            add_row(whitened.data(), f_.whitener, user, target[user]);
        }
        std::copy_n(u.data(), 2 * f_.n_antennas, samples);
        return {float(dot(u.data(), u.data(), f_.output.columns)),
                float(f_.scales.cost * dot(whitened.data(), whitened.data(), length_))};
    }

private:
    static void add_row(double* sum, const Matrix<double>& map, int user, Complex value)
    {
        add_scaled(sum, value.real(), map[2 * user], map.columns);
        add_scaled(sum, value.imag(), map[2 * user + 1], map.columns);
    }

    // Minimises |columns_[n_] + sum of t_[j] * columns_[j]| over t_ >= 0.
    void minimise()
    {
        std::fill(t_.begin(), t_.end(), 0.0);
        free_.clear();
        fit();
        for (int step = 0; step < 10 * n_; ++step) {
            const int entering = steepest();
            if (entering < 0)
                return;
            free_.push_back(entering);
            if (!fit() || !(trial_[entering] > 0))
                return; // only rounding made it look like a descent
            while (step_to_boundary())
                fit();
        }
    }

    int steepest() const
    {
        const double* residual = basis_[free_.size()];
        double best = 1e-14 * std::sqrt(dot(residual, residual, length_));
        int variable = -1;
        for (int j = 0; j < n_; ++j) {
            const double descent = -dot(columns_[j], residual, length_);
            if (t_[j] == 0 && descent > best) {
                best = descent;
                variable = j;
            }
        }
        return variable;
    }

    // Least squares over the free variables, by QR. Leaves the residual after the basis.
    bool fit()
    {
        const int m = int(free_.size());
        for (int c = 0; c <= m; ++c) {
            std::copy_n(columns_[c < m ? free_[c] : n_], length_, basis_[c]);
            std::fill_n(triangle_[c], n_ + 1, 0.0);
            for (int pass = 0; pass < 2; ++pass)
                for (int k = 0; k < c; ++k) {
                    const double overlap = dot(basis_[c], basis_[k], length_);
                    add_scaled(basis_[c], -overlap, basis_[k], length_);
                    triangle_[c][k] += overlap;
                }
            if (c == m)
                break;
            triangle_[c][c] = std::sqrt(dot(basis_[c], basis_[c], length_));
            if (!(triangle_[c][c] > 1e-13))
                return false;
            for (int i = 0; i < length_; ++i)
                basis_[c][i] /= triangle_[c][c];
        }
        for (int k = m - 1; k >= 0; --k) {
            double sum = triangle_[m][k];
            for (int c = k + 1; c < m; ++c)
                sum += triangle_[c][k] * trial_[free_[c]];
            trial_[free_[k]] = -sum / triangle_[k][k];
        }
        return true;
    }

    // Moves t_ toward trial_ as far as it stays feasible. True if a variable left the free set.
    bool step_to_boundary()
    {
        double step = 1;
        int blocking = -1;
        for (int j : free_)
            if (trial_[j] <= 0 && t_[j] <= step * (t_[j] - trial_[j])) {
                step = t_[j] > 0 ? t_[j] / (t_[j] - trial_[j]) : 0;
                blocking = j;
            }
        for (int j : free_)
            t_[j] =
                std::max(t_[j] + step * (trial_[j] - t_[j]), std::numeric_limits<double>::min());
        if (blocking < 0)
            return false;
        t_[blocking] = 0;
        free_.erase(std::find(free_.begin(), free_.end(), blocking));
        return true;
    }

    const Factor& f_;
    const int n_, length_;
    Matrix<double> columns_, basis_, triangle_;
    std::vector<double> t_, trial_;
    std::vector<int> free_;
};
