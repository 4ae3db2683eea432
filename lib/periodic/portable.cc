// SPDX-License-Identifier: GPL-3.0-or-later
#define WCSLP_PORTABLE
#include "periodic/plan.h"
