// What the solvers need to know of the setup, worked out once for all channels.
//
// Vectors are real, with each user's or antenna's real and imaginary part side by side.
#pragma once
#include "precoding/interface.h"
#include "simd/product.h"

using Symbol = std::uint16_t;

// A symbol's point and its directions B, with B' v = same * v + cross * swap_pairs(v).
template <class T>
struct Region {
    T point[2], same[2], cross[2];
};

template <class T>
using Regions = std::vector<Region<T>>;

template <class T>
Regions<T> regions_of(const Alphabet& alphabet)
{
    Regions<T> regions;
    for (std::size_t s = 0; s < alphabet.points.size(); ++s) {
        const Complex p = alphabet.points[s];
        const Complex a = alphabet.directions[2 * s], b = alphabet.directions[2 * s + 1];
        regions.push_back(
            {{T(p.real()), T(p.imag())}, {T(a.real()), T(b.imag())}, {T(a.imag()), T(b.real())}});
    }
    return regions;
}

struct Users : Setup {
    int n_targets;             // 2 * n_users
    int columns;               // 2 * n_antennas, padded for every solver
    int rank = 0;              // constraints: two for each user, or one if it is collinear
    bool linear = true;        // no point may move
    double direction_gain = 1; // the least singular value of any symbol's pair of directions
    bool mixed; // only some users are collinear, so the others' two axes are not alike
    bool paired; // none is, so the map to the samples is complex, and half its rows tell all
    Matrix<double> undistort; // a row of G u times this is a row of u; empty for the identity
    Complex means[max_users]; // of a user's points, whose mean power is 1
    Symbol last[max_users];   // the highest valid symbol

    Users(Setup setup, int column_multiple)
        : Setup(std::move(setup)), n_targets(2 * n_users),
          columns(round_up(2 * n_antennas, std::max(column_multiple, padding))),
          undistort(g_inverse.empty()
                        ? Matrix<double>(0, columns)
                        : real_form(g_inverse.data(), n_antennas, n_antennas, columns))
    {
        for (int user = 0; user < n_users; ++user) {
            rank += alphabet(user).line == 0.0 ? 2 : 1;
            last[user] = Symbol(order(user) - 1);
            for (const Complex point : alphabet(user).points)
                means[user] += point / double(order(user));
        }
        mixed = n_users < rank && rank < n_targets, paired = rank == n_targets;
        for (const Alphabet& each : alphabets) {
            regions_.emplace_back(regions_of<float>(each), regions_of<double>(each));
            for (const Region<double>& r : regions_.back().second) {
                const double cosine = r.same[0] * r.cross[1] + r.cross[0] * r.same[1];
                direction_gain = std::min(direction_gain, std::sqrt(1 - std::abs(cosine)));
            }
            for (const Complex direction : each.directions)
                linear = linear && direction == 0.0;
        }
    }

    int output_size() const { return (paired ? n_users : n_targets) * columns; }
    int order(int user) const { return int(alphabet(user).points.size()); }

    template <class T>
    const Region<T>* regions(int user) const
    {
        return std::get<Regions<T>>(regions_[alphabet_of[user]]).data();
    }

private:
    std::vector<std::pair<Regions<float>, Regions<double>>> regions_; // [alphabet]
};

// One channel of a stack.
struct Problem {
    const Complex* channel;   // [user][antenna]
    const double* amplitudes; // [user]
    double beta;

    // Any positive number keeps an absent user's zero row out of the way.
    double ridge(int user) const { return amplitudes[user] == 0 ? 1 : 1 / beta; }
};

inline Problem problem_of(const Setup& users, const Stack& stack, std::size_t index)
{
    const bool shared = stack.amplitudes.size() == std::size_t(users.n_users);
    return {stack.channels + index * users.n_users * users.n_antennas,
            stack.amplitudes.data() + (shared ? 0 : index * users.n_users), stack.beta};
}
