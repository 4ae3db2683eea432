// The FFTs are short, so one lies in each SIMD lane, and what comes before and after is fused with
// the first and the last pass. A library's FFT needs a pass over memory for each prefix, ramp and
// carrier, and those cost several times the transform.
#pragma once
#include "simd/functions.h"

// The length is a power of two, from 8. It reads `in(index)`, and then calls `out(index, value)`.
template <class T = float>
class LaneFft {
    using P = PairOf<T>;

public:
    explicit LaneFft(int n) : n_(n), data_(n), reversed_(n), twiddles_(n)
    {
        const Complex step = turn_of(1.0 / n);
        Complex twiddle = 1;
        for (int k = 0; k < n; ++k, twiddle *= step) {
            twiddles_[k] = std::complex<T>(twiddle);
            reversed_[k] = reversed_[k / 2] / 2 + k % 2 * (n / 2);
        }
    }

    // The usual length gets code of its own, which spends far less on indices.
    template <class In, class Out>
    [[gnu::flatten]] void inverse(In in, Out out)
    {
        n_ == 64 ? passes(64, in, out) : passes(n_, in, out);
    }

    // Exchanging the real and imaginary parts, on both sides, reverses the direction.
    template <class In, class Out>
    void forward(In in, Out out)
    {
        const auto exchanged = [](const P& value) { return P{value.y, value.x}; };
        inverse([&](int i) { return exchanged(in(i)); },
                [&](int i, const P& value) { out(i, exchanged(value)); });
    }

private:
    // Radix 4, after one pass of radix 2 if the length needs it.
    template <class In, class Out>
    void passes(const int n, In in, Out out)
    {
        const auto keep = [data = data_.data()](int i, const P& value) { data[i] = value; };
        int span = __builtin_ctz(n) % 2 ? 2 : 4;
        for (int i = 0; i < n; i += span) {
            const int r = reversed_[i];
            const P a = in(r), b = in(r + n / 2);
            if (span == 2)
                keep(i, a + b), keep(i + 1, a - b);
            else
                butterfly(a, b, in(r + n / 4), in(r + 3 * n / 4), i, 1, keep);
        }
        const auto turned = [&](int i, int k, auto to) {
            const P *p = &data_[i], b = twiddles_[2 * k] * p[span], c = twiddles_[k] * p[2 * span];
            butterfly(*p, b, c, twiddles_[3 * k] * p[3 * span], i, span, to);
        };
        for (; 4 * span < n; span *= 4)
            for (int k = 0; k < span; ++k)
                for (int i = k; i < n; i += 4 * span)
                    turned(i, n / 4 / span * k, keep);
        for (int k = 0; k < span; ++k)
            turned(k, k, out);
    }

    template <class Out>
    static void butterfly(const P& a, const P& b, const P& c, const P& d, int i, int span, Out out)
    {
        const P even = a + b, odd = a - b, sum = c + d, turned{d.y - c.y, c.x - d.x};
        out(i, even + sum), out(i + span, odd + turned);
        out(i + 2 * span, even - sum), out(i + 3 * span, odd - turned);
    }

    const int n_;
    std::vector<P> data_;
    std::vector<int> reversed_;
    std::vector<std::complex<T>> twiddles_;
};
