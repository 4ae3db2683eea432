// SPDX-License-Identifier: GPL-3.0-or-later
#define WCSLP_PORTABLE
#include "coding/kernels.h"
