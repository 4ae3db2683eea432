// Chooses the solver for a limit, and measures what the users get from it.
#pragma once
#include "limits/dac.h"
#include "limits/peak.h"

inline Limited limit(const Limiting& job)
{
    return job.solves && !job.dac_bits ? DiscSolver(job).run() : GridSolver(job).run();
}

// A move into a region neither adds to a gain nor counts as a miss. The weights sum to 1.
inline Assessment assess(const Limiting& job, const float* weights)
{
    Descent lanes(job);
    const int n_users = lanes.n_users, n_batches = int((job.count + n_lanes - 1) / n_lanes);
    std::vector<Pair> received(n_batches * n_users);
    std::vector<LaneRegion> regions(n_batches * n_users);
    std::vector<Floats> shares(n_batches);
    std::vector<LaneBoundary> boundary(1);
    double power = 0;
    const auto vector_in = [&](int batch, int lane) {
        return std::min<std::size_t>(batch * n_lanes + lane, job.count - 1);
    };
    for (std::size_t vector = 0; vector < job.count; ++vector)
        shares[vector / n_lanes][vector % n_lanes] = weights[vector];
    for (int batch = 0; batch < n_batches; ++batch) {
        for (int lane = 0; lane < n_lanes; ++lane)
            lanes.load(lane, vector_in(batch, lane), 1 / job.peak);
        for (int n = 0; n < lanes.n_antennas; ++n)
            power += Simd<float>::sum(shares[batch] * dot(lanes.ahead[n], lanes.ahead[n]));
        lanes.receive(lanes.ahead.data());
        for (int user = 0; user < n_users; ++user) {
            received[user * n_batches + batch] = lanes.received[user];
            regions[user * n_batches + batch] = lanes.regions[user];
        }
    }

    Assessment result{0, power, std::vector<float>(n_users, 1), std::vector<float>(n_users)};
    for (int user = 0; user < n_users; ++user) {
        const Pair* values = &received[user * n_batches];
        LaneRegion* mine = &regions[user * n_batches];
        Floats energy{}, excess{}, variance{}, errors{};
        for (int batch = 0; batch < n_batches; ++batch) {
            // Errors come from the hard vectors, of which a probe has more than their share.
            const Floats w = shares[batch] > 0 ? shares[batch] + 1 / float(job.count) : Floats{};
            energy += w * dot(mine[batch].point, mine[batch].point);
            excess += w * dot(mine[batch].point, mine[batch].miss(values[batch]));
        }
        if (!(Simd<float>::sum(energy) > 1e-30f))
            continue;
        const float share =
            std::max(1 + Simd<float>::sum(excess) / Simd<float>::sum(energy), 1e-6f);
        const float gain = share * lanes.amplitude(user);
        for (int batch = 0; batch < n_batches; ++batch) {
            mine[batch].point = share * mine[batch].point;
            const Pair miss = mine[batch].miss(values[batch]);
            variance += shares[batch] * dot(miss, miss);
            for (int rival = 0; rival < job.symbols.n_rivals; ++rival) {
                for (int lane = 0; lane < n_lanes; ++lane)
                    lanes.set_boundary(boundary[0], lane, vector_in(batch, lane), user, rival,
                                       gain);
                errors += shares[batch] * tail(boundary[0].margin(values[batch]));
            }
        }
        result.gains[user] = share;
        result.variances[user] = Simd<float>::sum(variance);
        result.errors += Simd<float>::sum(errors);
    }
    return result;
}
