// What a user receives, its symbol's region, and the chance that it is mistaken. One symbol in each
// SIMD lane.
#pragma once
#include "limits/interface.h"
#include "simd/functions.h"

struct LaneRegion {
    Pair point, a, b, across;

    // `row_of(lane)` starts with these four, and has at least eight values.
    template <class RowOf>
    static LaneRegion of(RowOf row_of)
    {
        Pair parts[8];
        to_lanes(row_of, 8, parts);
        return {parts[0], parts[1], parts[2], parts[3]};
    }

    void set(int lane, const Target& target, float amplitude)
    {
        point.set(lane, amplitude * target.point);
        a.set(lane, target.a), b.set(lane, target.b), across.set(lane, target.across);
    }

    // From the region's nearest point to the value.
    Pair miss(const Pair& value) const
    {
        const Pair offset = value - point;
        const Floats along_a = dot(offset, a), along_b = dot(offset, b), cosine = dot(a, b);
        const Mask inside =
            (dot(b, b) > 0) & (along_a >= cosine * along_b) & (along_b >= cosine * along_a);
        const Floats along = larger(larger(along_a, along_b), Floats{});
        const Pair edge = along * pick(along_a > along_b, a, b) + dot(offset, across) * across;
        return pick(inside, Pair{}, offset - edge);
    }
};

// The Gaussian tail as a logistic curve of a cubic: within 25 % down to 3e-5, and then a little
// low.
inline Floats tail(Floats margin)
{
    const Floats x = within(margin, -9, 9);
    const Floats power = x * (2.305f + 0.0952f * x * x) + 127; // of two, with the exponent's bias
    const Mask whole = __builtin_convertvector(power, Mask);
    const Floats part = power - __builtin_convertvector(whole, Floats);
    return 1 / (1 + (Floats)(whole << 23) * (1 + part * (0.6565f + 0.3435f * part)));
}

// A decision boundary. Margins are in deviations of the noise.
struct LaneBoundary {
    Pair normal;
    Floats offset;

    void set(int lane, const Target& target, int rival, float gain, float deviation)
    {
        const Sample n = target.normals[rival], p = target.point;
        normal.set(lane, n / deviation);
        offset[lane] =
            gain / deviation * (target.reaches[rival] + n.real() * p.real() + n.imag() * p.imag());
    }

    Floats margin(const Pair& value) const { return offset - dot(normal, value); }
};

// out = matrix * in, for `rows` rounded up to a multiple of row_block.
inline void apply(const Sample* matrix, int rows, int columns, const Pair* in, Pair* out)
{
    for (int row = 0; row < rows; row += row_block, matrix += row_block * columns) {
        Pair sums[row_block] = {};
        for (int column = 0; column < columns; ++column) {
            const Pair value = in[column];
#pragma GCC unroll 4
            for (int i = 0; i < row_block; ++i) {
                const Sample m = matrix[i * columns + column];
                sums[i].x = sums[i].x + m.real() * value.x - m.imag() * value.y;
                sums[i].y = sums[i].y + m.real() * value.y + m.imag() * value.x;
            }
        }
#pragma GCC unroll 4
        for (int i = 0; i < row_block; ++i)
            out[row + i] = sums[i];
    }
}
