#pragma once
#include "link/regions.h"
#include "link/waveform.h"

const wcslp::LinkKernels wcslp::LinkKernels::WCSLP_PATH{
    wcslp::fit_regions, wcslp::modulate, wcslp::demodulate,
    wcslp::turn_tones, wcslp::sum_with_tone, wcslp::shape};
