// Short transforms, one in each SIMD lane.
#pragma once
#include "simd/pairs.h"

WCSLP_BEGIN_PATH
inline Complex turn_of(double cycles) { return std::polar(1.0, 2 * M_PI * cycles); }

// Values go in by `at`, which reverses the bits of their index, and come out in order.
class LaneFft {
public:
    LaneFft(int n, int sign) : n_(n), sign_(sign), data_(n), reversed_(n), twiddles_(n)
    {
        const Complex step = turn_of(double(sign) / n);
        Complex twiddle = 1;
        for (int k = 0; k < n; ++k, twiddle = times(twiddle, step))
            twiddles_[k] = Sample(twiddle);
        for (int k = 1; k < n; ++k)
            reversed_[k] = reversed_[k / 2] / 2 + k % 2 * (n / 2);
    }

    void clear() { data_.clear(); }
    Pair& at(int index) { return data_[reversed_[index]]; }

    // Radix 4, after one pass of radix 2 if the length needs it.
    const Pair* run()
    {
        Pair* const data = data_.data();
        int span = 1;
        if (__builtin_ctz(n_) % 2) {
            for (int i = 0; i < n_; i += 2) {
                const Pair a = data[i], b = data[i + 1];
                data[i] = a + b, data[i + 1] = a - b;
            }
            span = 2;
        }
        for (; span < n_; span *= 4) {
            const int up = sign_ > 0 ? span : 3 * span, step = n_ / 4 / span;
            for (Pair* p = data; p < data + n_; p += 4 * span)
                butterfly(p, span, up, p[span], p[2 * span], p[3 * span]);
            for (int k = 1; k < span; ++k) {
                const Sample w1 = twiddles_[k * step], w2 = twiddles_[2 * k * step];
                const Sample w3 = twiddles_[3 * k * step];
                for (int i = k; i < n_; i += 4 * span) {
                    Pair* p = data + i;
                    butterfly(p, span, up, w2 * p[span], w1 * p[2 * span], w3 * p[3 * span]);
                }
            }
        }
        return data;
    }

private:
    // `up` is the output that gets the difference turned by +i.
    [[gnu::always_inline]] static void butterfly(Pair* p, int span, int up, const Pair& b,
                                                 const Pair& c, const Pair& d)
    {
        const Pair even = p[0] + b, odd = p[0] - b, sum = c + d, turned{d.y - c.y, c.x - d.x};
        p[0] = even + sum, p[2 * span] = even - sum;
        p[up] = odd + turned, p[4 * span - up] = odd - turned;
    }

    const int n_, sign_;
    LaneArray<Pair> data_;
    std::vector<int> reversed_;
    std::vector<Sample> twiddles_;
};
WCSLP_END_PATH
