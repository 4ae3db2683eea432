// SPDX-License-Identifier: GPL-3.0-or-later
#define WCSLP_AVX512
#include "periodic/plan.h"
