// SPDX-License-Identifier: GPL-3.0-or-later
// Complex values with one problem in each SIMD lane. No lane ever reads another, so a problem's
// result does not depend on its neighbours.
#pragma once
#include "simd/simd.h"

WCSLP_BEGIN_PATH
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

inline Floats inverse_root(Floats square)
{
    for (int lane = 0; lane < n_lanes; ++lane) // becomes one instruction
        square[lane] = __builtin_sqrtf(square[lane]);
    return 1 / square;
}

struct Pair {
    Floats x, y;

    Pair() : x{}, y{} {}
    Pair(Floats real, Floats imag) : x(real), y(imag) {}
    // By default GCC would copy in pieces of 16 bytes, which stall the wide load that follows.
    Pair(const Pair& other) : x(other.x), y(other.y) {}
    Pair& operator=(const Pair& other) { return x = other.x, y = other.y, *this; }

    Sample get(int lane) const { return {x[lane], y[lane]}; }
    void set(int lane, Sample value)
    {
        reinterpret_cast<float*>(&x)[lane] = value.real();
        reinterpret_cast<float*>(&y)[lane] = value.imag();
    }
};

inline Pair operator+(const Pair& a, const Pair& b) { return {a.x + b.x, a.y + b.y}; }
inline Pair operator-(const Pair& a, const Pair& b) { return {a.x - b.x, a.y - b.y}; }
inline Pair operator*(float f, const Pair& a) { return {f * a.x, f * a.y}; }
inline Pair operator*(Floats f, const Pair& a) { return {f * a.x, f * a.y}; }
inline Pair operator*(Sample f, const Pair& a)
{
    return {f.real() * a.x - f.imag() * a.y, f.real() * a.y + f.imag() * a.x};
}
inline Floats dot(const Pair& a, const Pair& b) { return a.x * b.x + a.y * b.y; }
inline Pair pick(Mask mask, const Pair& a, const Pair& b)
{
    return {mask ? a.x : b.x, mask ? a.y : b.y};
}

// The nearest point of the unit disc.
inline Pair clipped(const Pair& value)
{
    return inverse_root(larger(dot(value, value), all_of(1))) * value;
}

// Zeroed, and aligned for this path, which std::vector is not compiled for.
template <class T>
class LaneArray {
public:
    explicit LaneArray(std::size_t size) : size_(size), memory_(size, sizeof(T) / sizeof(float)) {}
    void clear() { std::memset(memory_[0], 0, size_ * sizeof(T)); }
    T* data() { return reinterpret_cast<T*>(memory_[0]); }
    T& operator[](std::size_t index) { return data()[index]; }

private:
    std::size_t size_;
    Matrix<float> memory_;
};

// std::complex multiplies through a library call, for the sake of infinities.
template <class T>
std::complex<T> times(std::complex<T> a, std::complex<T> b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}
WCSLP_END_PATH
