// What the binding sees of the link's inner loops.
#pragma once
#include "limits/interface.h"
#include "precoding/interface.h"

constexpr int oversampling = 4;

// The `half` tones on each side of tone 0 are used. `n_tones` is a power of two.
struct Grid {
    int n_tones, half;
    int tone_at(int place) const { return place - half + (place >= half); } // among the used
};

// A symbol is a ramp, a prefix and n_tones samples; `stride` in all. Its first ramp is added to
// what is there, and a last one follows the last symbol. Returns a bound on the magnitudes.
struct Modulation {
    Grid grid;
    const std::complex<float>* tones; // [symbol][used tone][antenna]
    std::complex<float>* samples;     // [antenna][row_length]
    std::ptrdiff_t row_length;
    int count, n_antennas, stride, ramp;
    float gain;
};

// Windows start at `first` and every `spacing` after it; neither need be whole.
struct Demodulation {
    Grid grid;
    const std::complex<float>* samples;
    std::complex<float>* tones; // [symbol][used tone]
    int count;
    double first, spacing, carrier_offset, gain;
    std::complex<float> dc;
};

// Sums of the samples, of a tone, of the samples times its conjugate, and of their squares.
struct ToneSums {
    Complex samples, tone, product;
    double energy;
};

// Brings the oversampled waveform of each OFDM symbol under 1.
struct Shaping {
    int n_tones, half, n_users, n_antennas, count;
    Sample* tones;           // [symbol][used tone][antenna]; a sample is their plain sum
    Symbols symbols;         // [symbol][used tone][user]
    const Sample* channels;  // [used tone][user][antenna], or null to clip and filter
    const Sample* inverses;  // [used tone][user][user]: (H H' + give I)^-1
    const float* amplitudes; // [user]
    float give;              // how readily a target moves, against a sample
    int steps, last_clips;
    float* peaks; // [symbol]: the oversampled peak that is left
};
