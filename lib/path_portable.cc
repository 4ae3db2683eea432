// SPDX-License-Identifier: GPL-3.0-or-later
#define WCSLP_PATH portable_path
#define WCSLP_NAME "portable"
#define WCSLP_REGISTER_BYTES 16
#include "path.inc"
