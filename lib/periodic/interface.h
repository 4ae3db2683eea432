// What the binding sees of precoding to periodic targets: the cost of a `Stack`, over
// phi = amplitude * (point + period * Gaussian integers).
#pragma once
#include "precoding/interface.h"

namespace wcslp {

constexpr int max_paths = 64;

// What the users receive, measured on some of a probe's vectors for each channel.
struct Reception {
    const Complex* through;    // H G, [channel][user][antenna]
    const double* noise_vars;  // [user]
    std::size_t each;          // vectors
    double *gains, *variances; // [channel][user]: of the perturbed point, and of the rest
    Sample* matrix;            // [channel][antenna][user]: the linear precoder, at those gains
};

class PeriodicPlan : public Plan {
public:
    virtual void measure(const Probe& probe, const Reception& out) const = 0;
};

struct PeriodicKernels {
    static const PeriodicKernels portable, avx2, avx512;
    // There is a period for each user.
    Planner (*make_planner)(Setup, std::vector<double> periods, int paths);
};

} // namespace wcslp
