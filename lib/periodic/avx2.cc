// SPDX-License-Identifier: GPL-3.0-or-later
#define WCSLP_AVX2
#include "periodic/plan.h"
