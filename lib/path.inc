// SPDX-License-Identifier: GPL-3.0-or-later
// The whole kernel, compiled for the instruction set that the including file names.
//
// The target is set by pragma, after the standard headers, and not by compiler flag: with a flag,
// the linker could keep this file's AVX copy of some std:: template for every path.
#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <limits>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>

#include "kernel.h"

#define WCSLP_PRAGMA_TEXT(text) _Pragma(#text)
#define WCSLP_PRAGMA(text) WCSLP_PRAGMA_TEXT(text)
#if defined(WCSLP_TARGET) && defined(__clang__)
WCSLP_PRAGMA(clang attribute push(__attribute__((target(WCSLP_TARGET))), apply_to = function))
#elif defined(WCSLP_TARGET)
#pragma GCC push_options
WCSLP_PRAGMA(GCC target(WCSLP_TARGET))
#endif

namespace wcslp {
namespace {

constexpr int register_bytes = WCSLP_REGISTER_BYTES;

// Each header builds on those above it.
#include "simd.h"
#include "product.h"
#include "users.h"
#include "pairs.h"
#include "targets.h"
#include "regions.h"
#include "fft.h"
#include "ofdm.h"
#include "waveform.h"
#include "peak.h"
#include "dac.h"
#include "limiter.h"
#include "factor.h"
#include "channel.h"
#include "lanes.h"
#include "pivoting.h"
#include "nnls.h"
#include "cascade.h"
#include "table.h"
#include "streams.h"
#include "plan.h"

} // namespace
} // namespace wcslp

#if defined(WCSLP_TARGET) && defined(__clang__)
#pragma clang attribute pop
#elif defined(WCSLP_TARGET)
#pragma GCC pop_options
#endif

const wcslp::Path wcslp::WCSLP_PATH = {WCSLP_NAME,       make_planner<>, multiply<float>,
                                       multiply<double>, fit_regions,    modulate,
                                       demodulate,       turn_tones,     sum_with_tone, {limit, assess, shape, expected_errors}};
