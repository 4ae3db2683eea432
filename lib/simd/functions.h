// Elementary functions, on all lanes at once.
#pragma once
#include "simd/pairs.h"

constexpr float ln2 = 0.69314718f;
constexpr float rounder = 0x1.8p23f; // adding it leaves the nearest integer in the lowest bits

// Of values below 2^22 in size.
inline Floats nearest_whole(Floats v) { return (v + rounder) - rounder; }
inline Floats floor_of(Floats v) { return nearest_whole(v) - (nearest_whole(v) > v ? 1.f : 0.f); }

// exp(2 pi i cycles) to 4e-7: Taylor's series for half the angle, squared.
inline Pair turn_of(Floats cycles)
{
    const Floats x = float(M_PI) * (cycles - nearest_whole(cycles)), square = x * x;
    Floats cosine = all_of(1.f / 479001600), sine = cosine / 13;
    for (int k = 10, factorial = 3628800; k >= 0; factorial /= std::max(k * (k - 1), 1), k -= 2) {
        cosine = 1.f / float(factorial) - square * cosine;
        sine = 1.f / float(factorial * (k + 1)) - square * sine;
    }
    return Pair{cosine, x * sine} * Pair{cosine, x * sine};
}

// An angle in radians as a fraction of a turn. Whole turns come off in float64.
inline float in_cycles(double a) { return float(a * (0.5 / M_PI) - std::rint(a * (0.5 / M_PI))); }
inline Complex turn_of(double cycles) { return std::polar(1.0, 2 * M_PI * cycles); }

// exp(−cost) to 4e-6 by Taylor's series, for costs from 0 to 80; larger ones count as 80.
inline Floats weight_of(Floats cost)
{
    const Floats power = smaller(cost, all_of(80)) * (-1 / ln2), whole = power + rounder;
    const Floats x = (power - (whole - rounder)) * ln2;
    const Floats tail = 1.f / 6 + x * (1.f / 24 + x * (1.f / 120));
    const Floats series = 1 + x * (1 + x * (0.5f + x * tail));
    return series * Floats((Mask(whole) - Mask(all_of(rounder)) + 127) << 23);
}

// The natural logarithm to 1e-7, by the series of 2 artanh((m − 1) / (m + 1)) for m near 1.
inline Floats log_of(Floats value)
{
    const Mask exponent = (Mask(value) - Mask(all_of(0.70710678f))) >> 23;
    const Floats m = Floats(Mask(value) - exponent * (1 << 23)), t = (m - 1) / (m + 1), u = t * t;
    const Floats series = t * (2 + u * (2.f / 3 + u * (2.f / 5 + u * (2.f / 7))));
    return __builtin_convertvector(exponent, Floats) * ln2 + series;
}
