// Complex values with one problem in each SIMD lane. No lane ever reads another, so a problem's
// result does not depend on its neighbours.
#pragma once
#include "simd/simd.h"

using Floats = Simd<float>::Vec;
using Mask = Simd<float>::Ints;
constexpr int n_lanes = Simd<float>::lanes;

inline Floats larger(Floats a, Floats b) { return a > b ? a : b; }
inline Floats smaller(Floats a, Floats b) { return a < b ? a : b; }
inline Floats all_of(float value) { return Floats{} + value; }
inline Floats within(Floats v, float low, float high)
{
    return smaller(larger(v, all_of(low)), all_of(high));
}

inline bool any_of(Mask mask) { return Simd<float>::largest(-mask) != 0; }

// Of values that are not negative, which sort as their bits do.
inline float largest_of(Floats v) { return ((Floats)(Mask{} + Simd<float>::largest((Mask)v)))[0]; }

template <class Vec>
Vec root(Vec square)
{
    for (std::size_t lane = 0; lane < sizeof square / sizeof square[0]; ++lane) // one instruction
        square[lane] = std::sqrt(square[lane]);
    return square;
}

inline Floats inverse_root(Floats square) { return 1 / root(square); }

template <class T>
struct PairOf {
    using Vec = typename Simd<T>::Vec;
    Vec x, y;

    PairOf() : x{}, y{} {}
    PairOf(Vec real, Vec imag) : x(real), y(imag) {}
    // By default GCC would copy in pieces of 16 bytes, which stall the wide load that follows.
    PairOf(const PairOf& other) : x(other.x), y(other.y) {}
    PairOf& operator=(const PairOf& other) { return x = other.x, y = other.y, *this; }

    PairOf operator+(const PairOf& b) const { return {x + b.x, y + b.y}; }
    PairOf operator-(const PairOf& b) const { return {x - b.x, y - b.y}; }
    PairOf operator*(const PairOf& b) const { return {x * b.x - y * b.y, x * b.y + y * b.x}; }

    std::complex<T> get(int lane) const { return {x[lane], y[lane]}; }
    void set(int lane, std::complex<T> value)
    {
        reinterpret_cast<T*>(&x)[lane] = value.real();
        reinterpret_cast<T*>(&y)[lane] = value.imag();
    }
};

using Pair = PairOf<float>;

// The factor is real: one for all lanes, or one for each.
template <class Factor, class T>
PairOf<T> operator*(Factor f, const PairOf<T>& a)
{
    return {f * a.x, f * a.y};
}

template <class T>
PairOf<T> operator*(std::complex<T> f, const PairOf<T>& a)
{
    return {f.real() * a.x - f.imag() * a.y, f.real() * a.y + f.imag() * a.x};
}

template <class T>
typename Simd<T>::Vec dot(const PairOf<T>& a, const PairOf<T>& b)
{
    return a.x * b.x + a.y * b.y;
}

template <class T>
PairOf<T> pick(typename Simd<T>::Ints mask, const PairOf<T>& a, const PairOf<T>& b)
{
    return {mask ? a.x : b.x, mask ? a.y : b.y};
}

template <class T>
PairOf<T> conj(const PairOf<T>& a)
{
    return {a.x, -a.y};
}

// c - a * b
template <class T>
PairOf<T> less_product(const PairOf<T>& c, const PairOf<T>& a, const PairOf<T>& b)
{
    return {c.x - a.x * b.x + a.y * b.y, c.y - a.x * b.y - a.y * b.x};
}

// Of a[i] * b[i], or with `Conjugate`, of a[i] * conj(b[i]).
template <bool Conjugate = false, class T>
PairOf<T> sum_of_products(const PairOf<T>* a, const PairOf<T>* b, int count)
{
    typename Simd<T>::Vec xx{}, xy{}, yx{}, yy{};
    for (int i = 0; i < count; ++i) {
        xx += a[i].x * b[i].x, xy += a[i].x * b[i].y;
        yx += a[i].y * b[i].x, yy += a[i].y * b[i].y;
    }
    return Conjugate ? PairOf<T>{xx + yy, yx - xy} : PairOf<T>{xx - yy, yx + xy};
}

// Values side by side in memory. Of more than there are lanes, it takes the first.
inline Pair load_pairs(const Sample* from, std::ptrdiff_t count)
{
    Pair value;
    float padded[2 * n_lanes];
    const float* parts = reinterpret_cast<const float*>(from);
    if (count < n_lanes)
        for (int i = 0; i < 2 * n_lanes; ++i) // a masked load, where there is one
            padded[i] = i < 2 * int(count) ? parts[i] : 0;
    Simd<float>::split(count < n_lanes ? padded : parts, value.x, value.y);
    return value;
}

inline void store_pairs(const Pair& value, Sample* to, std::ptrdiff_t count)
{
    float parts[2 * n_lanes];
    Simd<float>::join(value.x, value.y, count < n_lanes ? parts : reinterpret_cast<float*>(to));
    if (count < n_lanes)
        std::copy_n(parts, 2 * count, reinterpret_cast<float*>(to));
}

// Each lane reads `length` values from `row_of(lane)`. They are transposed in square blocks, of
// which the last may overlap the one before.
template <class T, class RowOf>
[[gnu::always_inline]] inline void to_lanes(RowOf row_of, int length, PairOf<T>* out)
{
    using S = Simd<T>;
    const std::complex<T>* rows[S::lanes];
    for (int lane = 0; lane < S::lanes; ++lane)
        rows[lane] = row_of(lane);
    for (int i = 0; length < S::lanes / 2 && i < length; ++i)
        for (int lane = 0; lane < S::lanes; ++lane)
            out[i].set(lane, rows[lane][i]);
    for (int done = 0; length >= S::lanes / 2 && done < length; done += S::lanes / 2) {
        const int at = std::min(done, length - S::lanes / 2);
        typename S::Vec parts[S::lanes];
#pragma GCC unroll 16
        for (int lane = 0; lane < S::lanes; ++lane)
            parts[lane] = S::load(reinterpret_cast<const T*>(rows[lane] + at));
        S::transpose(parts);
#pragma GCC unroll 8
        for (int i = 0; i < S::lanes / 2; ++i)
            out[at + i] = {parts[2 * i], parts[2 * i + 1]};
    }
}

// The reverse, for the first `count` lanes. Their rows are `stride` apart, and 8 or more long.
inline void from_lanes(const Pair* in, int length, int count, Sample* to, std::ptrdiff_t stride)
{
    for (int done = 0; done < length; done += n_lanes / 2) {
        const int at = std::min(done, length - n_lanes / 2);
        Floats parts[n_lanes];
#pragma GCC unroll 8
        for (int i = 0; i < n_lanes / 2; ++i)
            parts[2 * i] = in[at + i].x, parts[2 * i + 1] = in[at + i].y;
        Simd<float>::transpose(parts);
#pragma GCC unroll 16
        for (int lane = 0; lane < n_lanes; ++lane)
            if (lane < count)
                Simd<float>::store(reinterpret_cast<float*>(to + lane * stride + at), parts[lane]);
    }
}

// The nearest point of the unit disc.
inline Pair clipped(const Pair& value)
{
    return inverse_root(larger(dot(value, value), all_of(1))) * value;
}
