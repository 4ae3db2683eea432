// What the binding sees of precoding under a limit. Samples are in units of the limit.
#pragma once
#include "simd/simd.h"

constexpr int max_rivals = 4;

// A symbol at unit amplitude: its region, and the nearest boundaries of its decision.
struct Target {
    Sample point, a, b, across; // as in `Alphabet`, with `across` normal to the line
    Sample normals[max_rivals]; // toward the rival
    float reaches[max_rivals];  // from the point to the boundary; huge where there is no rival
};

// Symbols, as rows of a table that holds all users' constellations.
struct Symbols {
    const Target* table;
    const std::int32_t* rows;
    int n_rivals; // that any row has
};

// Rows are padded with zeros to a multiple of this.
constexpr int row_block = 4;

// Minimise |forward u - Phi|^2 + u' gram u. The scale is such that the curvature is at most 1.
struct LimitedChannel {
    int n_users, n_antennas;
    std::vector<Sample> forward;   // [user][antenna]
    std::vector<Sample> backward;  // its conjugate transpose
    std::vector<Sample> gram;      // [antenna][antenna], or empty for ridge * I
    float ridge;                   // the least eigenvalue of gram
    std::vector<float> amplitudes; // at level 1; 0 is no user
    std::vector<float> deviations; // of each user's noise in one dimension
};

struct Hardware {
    float peak;
    int dac_bits;  // 0 for none
    bool solves;   // else it only clips and rounds
    bool polishes; // on a grid, it then lowers the errors whatever the power
};

// Takes the optimum without a limit, at level 1, to what the hardware can send at `level`.
struct Limiting : Hardware {
    const LimitedChannel& channel;
    Symbols symbols;            // [vector][user]
    Sample* samples;            // [vector][antenna]; changed in place
    std::size_t count, spacing; // of vectors
    float level, tolerance;
};

// Sums over the vectors.
struct Limited {
    double power = 0, cost = 0;
    std::size_t unproven = 0;
};

// What the users make of the samples of a `Limiting`. Means over the vectors.
struct Assessment {
    double errors = 0; // expected wrong boundaries crossed, summed over the users
    double power = 0;
    std::vector<float> gains;     // over the amplitude
    std::vector<float> variances; // of the distance from the regions at those gains
};
