// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(__x86_64__)
#define WCSLP_PATH avx512_path
#define WCSLP_NAME "avx512"
#define WCSLP_REGISTER_BYTES 64
#define WCSLP_TARGET "avx2,fma,avx512f,avx512vl,avx512dq,avx512bw"
#include "path.inc"
#endif
