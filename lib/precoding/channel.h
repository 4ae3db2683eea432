// A factorised channel, as the pivoting solver reads it. The memory is someone else's.
#pragma once
#include "precoding/factor.h"

// `Width` is 2 * n_users rounded up to a power of two.
template <class T, int Width>
struct Channel {
    T* weights; // [Width]: scaled target = weight * point
    T* metric;  // [target][Width]
    T* output;  // [target][users.columns]: u = target * output; see `Users::paired`
    Scales scales;

    // Rounded up so that channels side by side all start on a cache line.
    static int size(const Users& users)
    {
        return round_up((1 + users.n_targets) * Width + users.output_size(), 64 / sizeof(T));
    }

    void place(const Users& users, T* memory)
    {
        weights = memory;
        metric = weights + Width;
        output = metric + users.n_targets * Width;
    }

    // Every sample is then zero.
    void clear(const Users& users)
    {
        std::fill_n(weights, size(users), T(0));
        scales = {};
    }

    void fill(const Factor& f)
    {
        clear(f.users);
        for (int i = 0; i < f.n_targets; ++i) {
            weights[i] = T(f.weights[i / 2]);
            std::copy_n(f.metric[i], f.n_targets, metric + i * Width);
        }
        for (int i = 0, n = f.users.columns; i * n < f.users.output_size(); ++i)
            std::copy_n(f.output[i << f.users.paired], n, output + i * n);
        scales = f.scales;
    }

    // Writes [antenna][user]. Beside a collinear user, the map has a small part in the conjugate
    // of the other users' points; this is the rest.
    void linear_matrix(const Users& users, std::complex<T>* out) const
    {
        for (int user = 0; user < users.n_users; ++user) {
            // Two rows answer the real and the imaginary part. Of a collinear user's, only the
            // answer along its line counts, and the two then add up to that.
            const T weight = weights[2 * user] * T(users.alphabet(user).line == 0.0 ? 0.5 : 1);
            const T* x = output + (2 - users.paired) * user * users.columns;
            for (int a = 0, y = users.columns; a < users.n_antennas; ++a, x += 2)
                out[a * users.n_users + user] = {weight * (x[0] + (users.paired ? x[0] : x[y + 1])),
                                                 weight * (x[1] + (users.paired ? x[1] : -x[y]))};
        }
    }

    // The mean |u|^2 over all symbol vectors, at t = 0.
    double linear_power(const Users& users) const
    {
        using S = Simd<T, Width>;
        typename S::Vec total{};
        for (int i = 0; i < users.columns; i += S::lanes) {
            typename S::Vec mean{};
            for (int user = 0; user < users.n_users; ++user) {
                const Complex m = users.means[user];
                const double share = users.alphabet(user).line == 0.0 ? 0.5 : 1; // as above
                const T* row = output + (2 - users.paired) * user * users.columns + i;
                const auto x = weights[2 * user] * S::load(row);
                const auto y =
                    users.paired ? S::times_i(x) : weights[2 * user] * S::load(row + users.columns);
                total += T(share * (1 - std::norm(m))) * (x * x + y * y);
                mean += T(m.real()) * x + T(m.imag()) * y;
            }
            total += mean * mean;
        }
        return S::sum(total);
    }
};
