// The few vector operations that the kernel needs, on the compiler's vector types. CMake
// builds the whole kernel once for each instruction set, and sets WCSLP_REGISTER_BYTES to suit.
#pragma once
#include <algorithm>
#include <complex>
#include <cstdint>
#include <cstring>
#include <limits>
#include <memory>
#include <sys/mman.h>
#include <utility>
#include <vector>

using Complex = std::complex<double>;
using Sample = std::complex<float>;

#if defined(__clang__)
#define WCSLP_SHUFFLE __builtin_shufflevector
#else
#define WCSLP_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, Ints{__VA_ARGS__})
#endif

// Registers for rows of `Width` values: as wide as the row, or as the path allows.
template <class T, int Width = 64>
struct Simd {
    static constexpr int lanes = std::min<int>(Width, WCSLP_REGISTER_BYTES / sizeof(T));
    using Int = std::conditional_t<sizeof(T) == 4, std::int32_t, std::int64_t>;
    typedef T Vec __attribute__((vector_size(lanes * sizeof(T))));
    typedef Int Ints __attribute__((vector_size(lanes * sizeof(T))));
    using Lanes = std::make_index_sequence<lanes>;

    static Vec load(const T* from)
    {
        Vec v;
        std::memcpy(&v, from, sizeof v);
        return v;
    }

    static void store(T* to, Vec v) { std::memcpy(to, &v, sizeof v); }

    // Exchanges the real and imaginary part of each complex value.
    static Vec swap_pairs(Vec v) { return exchange<1>(v); }

    // Multiplies each complex value by i.
    static Vec times_i(Vec v) { return swap_pairs(v) * (positions(0) % 2 ? Vec{} + 1 : Vec{} - 1); }

    // Lane k of the result is the sum of rows[k].
    template <int Rows = lanes>
    static Vec sum_each(const Vec* rows)
    {
        Vec a = rows[0], b = rows[1];
        if constexpr (Rows > 2)
            a = sum_each<Rows / 2>(rows), b = sum_each<Rows / 2>(rows + Rows / 2);
        trade<Rows / 2>(a, b);
        return a + b;
    }

    // Lane j of rows[i] becomes lane i of rows[j].
    template <int Step = lanes / 2>
    [[gnu::always_inline]] static void transpose(Vec* rows)
    {
#pragma GCC unroll 8
        for (int i = 0; i < lanes / 2; ++i)
            trade<Step>(rows[i + (i & -Step)], rows[i + (i & -Step) + Step]);
        if constexpr (Step > 1)
            transpose<Step / 2>(rows);
    }

    // From `lanes` complex values side by side to their real and imaginary parts, and back.
    static void split(const T* from, Vec& x, Vec& y)
    {
        const Vec a = load(from), b = load(from + lanes);
        x = shuffled(a, b, Lanes{}, [](int i) { return 2 * i; });
        y = shuffled(a, b, Lanes{}, [](int i) { return 2 * i + 1; });
    }

    static void join(Vec x, Vec y, T* to)
    {
        const auto low = [](int i) { return i % 2 * lanes + i / 2; };
        const auto high = [](int i) { return i % 2 * lanes + i / 2 + lanes / 2; };
        store(to, shuffled(x, y, Lanes{}, low)), store(to + lanes, shuffled(x, y, Lanes{}, high));
    }

    template <int Step = lanes / 2>
    static T sum(Vec v)
    {
        if constexpr (Step == 0)
            return v[0];
        else
            return sum<Step / 2>(v + exchange<Step>(v));
    }

    // Positive floats sort as their bits do. With a value's position in its lowest bits, one
    // integer maximum finds both the largest value and where it is.
    static Ints keys(Vec v, int first) { return ((Ints)v & ~Int(Width - 1)) | positions(first); }
    static int key_position(Int key) { return int(key & (Width - 1)); }
    static Ints larger(Ints a, Ints b) { return a > b ? a : b; }

    template <int Step = lanes / 2>
    static Int largest(Ints v)
    {
        if constexpr (Step == 0)
            return v[0];
        else
            return largest<Step / 2>(larger(v, exchange<Step>(v)));
    }

    static Ints positions(int first) { return count(Lanes{}) + Int(first); }

private:
    template <std::size_t... I>
    static Ints count(std::index_sequence<I...>)
    {
        return Ints{Int(I)...};
    }

    // Lane i of the result is lane `index(i)` of a and b, laid end to end.
    template <class V, class Index, std::size_t... I>
    static V shuffled(V a, V b, std::index_sequence<I...>, Index index)
    {
        return WCSLP_SHUFFLE(a, b, Int(index(int(I)))...);
    }

    template <int Step, class V>
    static V exchange(V v)
    {
        return shuffled(v, v, Lanes{}, [](int i) { return i ^ Step; });
    }

    // Exchanges the odd blocks of a's lanes with the even ones of b's. Only the largest blocks
    // cross a register's halves, which is slow on AVX2.
    template <int Size>
    static void trade(Vec& a, Vec& b)
    {
        const Vec x = a, y = b;
        a = shuffled(x, y, Lanes{}, [](int i) { return i & Size ? i - Size + lanes : i; });
        b = shuffled(x, y, Lanes{}, [](int i) { return i & Size ? i + lanes : i + Size; });
    }
};

constexpr int round_up(int n, int multiple) { return (n + multiple - 1) / multiple * multiple; }

struct Uninitialised {};

// A row-major matrix that starts on a cache line, so that no vector load straddles two.
template <class T>
class Matrix {
public:
    Matrix(std::size_t rows, int columns, Uninitialised)
        : columns(columns), storage_(new T[rows * columns + 64 / sizeof(T)])
    {
        const auto address = reinterpret_cast<std::uintptr_t>(storage_.get());
        first_ = storage_.get() + (-address % 64) / sizeof(T);
#if defined(MADV_HUGEPAGE)
        // On a large stack, faulting in small pages takes as long as factorising.
        if (const std::size_t bytes = rows * columns * sizeof(T); bytes >= 4 << 20)
            madvise(reinterpret_cast<void*>(address + -address % 4096), bytes - 4096,
                    MADV_HUGEPAGE);
#endif
    }

    Matrix(std::size_t rows, int columns) : Matrix(rows, columns, Uninitialised{})
    {
        std::fill_n(first_, rows * columns, T(0));
    }

    T* operator[](std::size_t row) { return first_ + row * columns; }
    const T* operator[](std::size_t row) const { return first_ + row * columns; }

    int columns;

private:
    std::unique_ptr<T[]> storage_;
    T* first_;
};

// Rows of float64 are padded to a multiple of this, so loops over them need no remainder.
constexpr int padding = Simd<double>::lanes;

template <class S = Simd<double>, class T>
T dot(const T* a, const T* b, int padded_length)
{
    typename S::Vec total{};
    for (int i = 0; i < padded_length; i += S::lanes)
        total += S::load(a + i) * S::load(b + i);
    return S::sum(total);
}

// The sum of the squared magnitudes.
template <class T>
T energy_of(const std::complex<T>* values, std::ptrdiff_t count)
{
    T total = 0;
    const T* parts = reinterpret_cast<const T*>(values);
#pragma omp simd reduction(+ : total)
    for (std::ptrdiff_t i = 0; i < 2 * count; ++i)
        total += parts[i] * parts[i];
    return total;
}

// y += factor * x
inline void add_scaled(double* y, double factor, const double* x, int padded_length)
{
    using S = Simd<double>;
    for (int i = 0; i < padded_length; i += S::lanes)
        S::store(y + i, S::load(y + i) + factor * S::load(x + i));
}
