// SPDX-License-Identifier: GPL-3.0-or-later
// Vectors of bytes, with the few operations that the compiler's vector types lack.
#pragma once
#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "simd/simd.h"

WCSLP_BEGIN_PATH
constexpr int n_bytes = WCSLP_REGISTER_BYTES;
using Bytes = Simd<std::int8_t>::Vec;
using Sizes = Simd<std::uint8_t>::Vec;
constexpr auto& load = Simd<std::int8_t>::load;
constexpr auto& store = Simd<std::int8_t>::store;

template <class V>
V least(V a, V b) { return a < b ? a : b; }

template <class V>
V most(V a, V b) { return a > b ? a : b; }

// `plus` and `minus` saturate.
#if WCSLP_REGISTER_BYTES == 64
inline Bytes plus(Bytes a, Bytes b) { return Bytes(_mm512_adds_epi8(__m512i(a), __m512i(b))); }
inline Bytes minus(Bytes a, Bytes b) { return Bytes(_mm512_subs_epi8(__m512i(a), __m512i(b))); }
inline Sizes size_of(Bytes v) { return Sizes(_mm512_abs_epi8(__m512i(v))); }
#elif WCSLP_REGISTER_BYTES == 32
inline Bytes plus(Bytes a, Bytes b) { return Bytes(_mm256_adds_epi8(__m256i(a), __m256i(b))); }
inline Bytes minus(Bytes a, Bytes b) { return Bytes(_mm256_subs_epi8(__m256i(a), __m256i(b))); }
inline Sizes size_of(Bytes v) { return Sizes(_mm256_abs_epi8(__m256i(v))); }
#else
inline Bytes plus(Bytes a, Bytes b)
{
    const auto wrapped = Bytes(Sizes(a) + Sizes(b));
    return ((wrapped ^ a) & (wrapped ^ b)) < 0 ? Bytes(a < 0) ^ 127 : wrapped;
}
inline Bytes minus(Bytes a, Bytes b) { return plus(a, -b); } // b is never −128
inline Sizes size_of(Bytes v) { return least(Sizes(v), -Sizes(v)); }
#endif
WCSLP_END_PATH
