#pragma once
#include "coding/decoder.h"
#include "coding/demapper.h"

const wcslp::CodingKernels wcslp::CodingKernels::WCSLP_PATH{wcslp::demap<>, wcslp::decode};
