// The users' rows in float64, with one channel in each SIMD lane.
#pragma once
#include "precoding/users.h"
#include "simd/pairs.h"

using Wide = PairOf<double>;

// Fills a row for each user, `stride` apart, and the users' amplitudes.
template <class Function>
void load_rows(const Setup& setup, const Stack& stack, Function channel_of, Wide* rows, int stride,
               Wide::Vec* amplitudes)
{
    using S = Simd<double>;
    const Complex* from[S::lanes];
    for (int lane = 0; lane < S::lanes; ++lane) {
        const Problem p = problem_of(setup, stack, channel_of(lane));
        from[lane] = p.channel;
        for (int user = 0; user < setup.n_users; ++user)
            reinterpret_cast<double*>(amplitudes + user)[lane] = p.amplitudes[user];
    }
    for (int user = 0, n = setup.n_antennas; user < setup.n_users; ++user)
        to_lanes([&](int lane) { return from[lane] + user * n; }, n, rows + user * stride);
}

// The conjugate of a row is a beam for G u. This makes it one for u.
inline void undistort(const Setup& setup, Wide* row)
{
    if (setup.g_inverse.empty())
        return;
    std::vector<Wide> result(setup.n_antennas);
    const Complex* g = setup.g_inverse.data();
    for (int a = 0; a < setup.n_antennas; ++a)
        for (int b = 0; b < setup.n_antennas; ++b)
            result[a] = result[a] + std::conj(*g++) * row[b];
    std::copy_n(result.data(), setup.n_antennas, row);
}
