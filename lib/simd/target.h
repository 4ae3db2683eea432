// Compiles the code between WCSLP_BEGIN_PATH and WCSLP_END_PATH for one instruction set. The
// build picks it by defining WCSLP_AVX512, WCSLP_AVX2 or WCSLP_PORTABLE.
//
// The target is set by pragma, and not by compiler flag: with a flag, the linker could keep the AVX
// copy of some std:: template for every path. So no #include may stand between the two marks.
#pragma once

#if defined(WCSLP_AVX512)
#define WCSLP_PATH avx512
#define WCSLP_REGISTER_BYTES 64
#define WCSLP_TARGET "avx2,fma,avx512f,avx512vl,avx512dq,avx512bw"
#elif defined(WCSLP_AVX2)
#define WCSLP_PATH avx2
#define WCSLP_REGISTER_BYTES 32
#define WCSLP_TARGET "avx2,fma"
#else
#define WCSLP_PATH portable
#endif

#define WCSLP_PRAGMA_TEXT(text) _Pragma(#text)
#define WCSLP_PRAGMA(text) WCSLP_PRAGMA_TEXT(text)
#if !defined(WCSLP_TARGET) || !defined(__x86_64__)
#undef WCSLP_REGISTER_BYTES
#define WCSLP_REGISTER_BYTES 16
#define WCSLP_PUSH
#define WCSLP_POP
#elif defined(__clang__)
#define WCSLP_PUSH                                                                                 \
    WCSLP_PRAGMA(clang attribute push(__attribute__((target(WCSLP_TARGET))), apply_to = function))
#define WCSLP_POP WCSLP_PRAGMA(clang attribute pop)
#else
#define WCSLP_PUSH WCSLP_PRAGMA(GCC push_options) WCSLP_PRAGMA(GCC target(WCSLP_TARGET))
#define WCSLP_POP WCSLP_PRAGMA(GCC pop_options)
#endif

// Each pragma comes last, as GCC 14 drops what follows one within a macro.
// clang-format off
#define WCSLP_BEGIN_PATH namespace wcslp { namespace { WCSLP_PUSH
#define WCSLP_END_PATH } } WCSLP_POP
