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

// The nearest point of the unit disc.
inline Pair clipped(const Pair& value)
{
    return inverse_root(larger(dot(value, value), all_of(1))) * value;
}

// std::complex multiplies through a library call, for the sake of infinities.
template <class T>
std::complex<T> times(std::complex<T> a, std::complex<T> b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}
