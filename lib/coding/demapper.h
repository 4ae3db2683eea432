// Exact LLRs of square QAM, plain or folded, axis by axis with a sample in each SIMD lane.
#pragma once
#include "simd/functions.h"

constexpr int most_levels = 64;

// Square QAM whose bits each belong to one axis.
struct SquareQam {
    int width;           // bits on each axis
    const float* levels; // [axis][value of its bits]
    const int* places;   // [axis][bit], in a symbol
    float period;        // 0 for no folding
};

// The likelihood of each level of an axis is images × exp(−cost), where the least cost is 0.
template <int Width>
struct Likelihoods {
    static constexpr int side = 1 << Width;
    Floats costs[side], images[side], weights[side];

    Likelihoods(const float* levels, float period, Floats y, Floats precision)
    {
        if (period)
            fold(levels, period, y, precision);
        else
            measure(levels, y, precision);
        Floats least = costs[0];
        for (Floats cost : costs)
            least = smaller(least, cost);
        for (int l = 0; l < side; ++l) {
            costs[l] -= least;
            weights[l] = images[l] * weight_of(costs[l]);
        }
    }

    void measure(const float* levels, Floats y, Floats precision)
    {
        // Less the square of the way to `inside`, which far out would swamp the differences.
        const Floats inside = within(y, -2, 2), beyond = 2 * (y - inside);
        for (int l = 0; l < side; ++l) {
            costs[l] = (inside - levels[l]) * (inside - levels[l] + beyond) * precision;
            images[l] = all_of(1);
        }
    }

    // As `folded_logs` in the Python package, which explains the two bounds.
    void fold(const float* levels, float period, Floats y, Floats precision)
    {
        precision = larger(precision, all_of(0.5f / (period * period)));
        y = within(y - period * nearest_whole(y * (1 / period)), -period / 2, period / 2);
        Floats near[side];
        for (int l = 0; l < side; ++l) {
            const Floats apart = larger(y - levels[l], levels[l] - y);
            near[l] = smaller(apart, period - apart);
            costs[l] = near[l] * near[l] * precision;
            images[l] = all_of(1);
        }
        for (int rank = 1; any_of(float(rank * rank / 4) * period * period * precision < 17.4f);
             ++rank) {
            const float image = float(rank % 2 ? -(rank + 1) / 2 : rank / 2) * period;
            for (int l = 0; l < side; ++l)
                images[l] += weight_of(image * (image + 2 * near[l]) * precision);
        }
    }

    Floats llr(int bit) const
    {
        const int one = 1 << bit;
        auto next = [one](int l) { return ((l | one) + 1) & ~one; }; // whose bit is 0
        Floats zeros{}, ones{};
        for (int l = 0; l < side; l = next(l))
            zeros += weights[l], ones += weights[l + one];
        const Floats ratio = log_of(ones / zeros);
        const Mask sure = larger(ratio, -ratio) > 60;
        if (!any_of(sure))
            return ratio;
        // The unlikely half is near the end of float32's range, so it gets a scale of its own.
        const Mask is_one = ratio > 0;
        auto unlikely = [&](const Floats* of, int l) { return is_one ? of[l] : of[l + one]; };
        Floats least = unlikely(costs, 0), sum{};
        for (int l = 0; l < side; l = next(l))
            least = smaller(least, unlikely(costs, l));
        for (int l = 0; l < side; l = next(l))
            sum += unlikely(images, l) * weight_of(unlikely(costs, l) - least);
        const Floats size = smaller(least + log_of(larger(zeros, ones) / sum), all_of(1e4f));
        return sure ? (is_one ? size : -size) : ratio;
    }
};

template <int Width = 1>
void demap(const SquareQam& qam, const Sample* samples, const float* variances, std::size_t n,
           float* llrs)
{
    if constexpr (1 << Width < most_levels)
        if (qam.width > Width)
            return demap<Width + 1>(qam, samples, variances, n, llrs);
    for (std::size_t first = 0; first < n; first += n_lanes) {
        const int count = int(std::min<std::size_t>(n_lanes, n - first));
        float given[n_lanes]{}, found[2 * Width][n_lanes];
        std::copy_n(variances + first, count, given);
        const Floats precision = 1 / within(Simd<float>::load(given), 1e-12f, 1e30f);
        const Pair value = load_pairs(samples + first, count);
        for (int axis : {0, 1}) {
            const Floats y = within(axis ? value.y : value.x, -1e18f, 1e18f);
            const Likelihoods<Width> each(qam.levels + (axis << Width), qam.period, y, precision);
            const int* places = qam.places + axis * Width;
#pragma GCC unroll 6
            for (int bit = 0; bit < Width; ++bit)
                Simd<float>::store(found[places[bit]], each.llr(Width - 1 - bit));
        }
        for (int lane = 0; lane < count; ++lane)
            for (const float* bit : found)
                *llrs++ = bit[lane];
    }
}
