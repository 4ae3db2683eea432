// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(__x86_64__)
#define WCSLP_PATH avx2_path
#define WCSLP_NAME "avx2"
#define WCSLP_REGISTER_BYTES 32
#define WCSLP_TARGET "avx2,fma"
#include "path.inc"
#endif
