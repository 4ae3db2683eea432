// What the binding sees of the demapper and the decoder.
#pragma once
#include "coding/graph.h"
#include "simd/dispatch.h"

namespace wcslp {

constexpr int most_levels = 64;

// Square QAM whose bits each belong to one axis.
struct SquareQam {
    int width;           // bits on each axis
    const float* levels; // [axis][value of its bits]
    const int* places;   // [axis][bit], in a symbol
    float period;        // 0 for no folding
};

struct CodingKernels {
    static const CodingKernels portable, avx2, avx512;
    void (*demap)(const SquareQam&, const Sample* samples, const float* variances, std::size_t n,
                  float* llrs);
    void (*decode)(const Graph&, const float* llrs, std::size_t blocks, int iterations,
                   std::uint8_t* bits, bool* found);
};

} // namespace wcslp
