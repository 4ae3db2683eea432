// Samples on a DAC's grid. The best of them is too hard to find, so the work is fixed: gradient
// steps inside the grid's square, pushed ever harder toward its points, and then single moves to a
// neighbouring point wherever they lower the expected errors.
//
// No record says how the constants were chosen. They were checked later on Rayleigh channels with
// QPSK, at 8x32 with one bit and 4x8 with two. Half the steps give 15 to 19 % more errors, and
// twice as many 3 % fewer. Rounds after the third change nothing. A third or three times the push
// gives 3 to 17 % more errors. Momenta from 0.5 to 1 and strides from 1 to 1.8 are within 10 %.
#pragma once
#include "limits/peak.h"

class GridSolver : Descent {
public:
    explicit GridSolver(const Limiting& job)
        : Descent(job), last_(float((1 << job.dac_bits) - 1)), cell_(2 * edge / last_),
          n_boundaries_(n_users * job.symbols.n_rivals), boundaries_(n_boundaries_),
          margins_(n_boundaries_), changes_(n_boundaries_)
    {
    }

    Limited run()
    {
        Limited sums;
        for (std::size_t first = 0; first < job.count; first += n_lanes) {
            const int used = int(std::min<std::size_t>(n_lanes, job.count - first));
            for (int lane = 0; lane < n_lanes; ++lane)
                load(lane, first + std::min(lane, used - 1), job.level / job.peak);
            if (job.solves)
                descend();
            for (int n = 0; n < n_antennas; ++n) {
                const Pair value = job.solves ? u[n] : ahead[n];
                u[n] = job.dac_bits ? Pair{rounded(value.x), rounded(value.y)} : clipped(value);
            }
            if (job.polishes)
                polish(first, used);
            for (int n = 0; n < n_antennas; ++n)
                ahead[n] = u[n];
            const Floats cost = differentiate();
            for (int lane = 0; lane < used; ++lane)
                store(lane, first + lane, cost[lane], sums);
        }
        return sums;
    }

private:
    static constexpr int steps = 40, rounds = 3;
    static constexpr float edge = float(M_SQRT1_2);

    Floats rounded(Floats v) const
    {
        return (floor_of(within((v + edge) * (1 / cell_) + 0.5f, 0, last_)) - last_ / 2) * cell_;
    }

    // Away from the middle between its two grid points, but not past them.
    Floats pushed(Floats v, float push) const
    {
        if (job.dac_bits == 1)
            return within(push * v, -edge, edge);
        const Floats below = floor_of(within((v + edge) * (1 / cell_), 0, last_ - 1));
        const Floats middle = (below + 0.5f) * cell_ - edge;
        return middle + within(push * (v - middle), -cell_ / 2, cell_ / 2);
    }

    void descend()
    {
        for (int n = 0; n < n_antennas; ++n)
            u[n] = ahead[n] = Pair{pushed(ahead[n].x, 1), pushed(ahead[n].y, 1)};
        for (int k = 0; k < steps; ++k) {
            differentiate();
            const float push = 1 + 0.1f * float(k + 1) / steps;
            const float momentum = std::min(float(k) / float(k + 3), 0.9f);
            for (int n = 0; n < n_antennas; ++n) {
                const Pair free = ahead[n] - 1.25f * slope[n];
                const Pair to{pushed(free.x, push), pushed(free.y, push)};
                ahead[n] = to + momentum * (to - u[n]);
                u[n] = to;
            }
        }
    }

    void polish(std::size_t first, int used)
    {
        const int n_rivals = job.symbols.n_rivals;
        receive(u.data());
        errors_ = Floats{};
        for (int user = 0, b = 0; user < n_users; ++user) {
            const float gain = amplitude(user);
            for (int rival = 0; rival < n_rivals; ++rival, ++b) {
                for (int lane = 0; lane < n_lanes; ++lane)
                    set_boundary(boundaries_[b], lane, first + std::min(lane, used - 1), user,
                                 rival, gain);
                margins_[b] = gain > 0 ? boundaries_[b].margin(received[user]) : all_of(9);
                errors_ += tail(margins_[b]);
            }
        }
        for (int round = 0; round < rounds; ++round) {
            Mask moved{};
            for (int n = 0; n < n_antennas; ++n)
                moved |= improve(u[n].x, n, 1) | improve(u[n].y, n, {0, 1});
            if (!any_of(moved)) // a further round would change no lane
                break;
        }
    }

    // Tries the neighbours of one antenna's I or Q, of which `axis` is the unit.
    Mask improve(Floats& value, int antenna, Sample axis)
    {
        const int n_rivals = job.symbols.n_rivals;
        for (int user = 0, b = 0; user < n_users; ++user) {
            const Sample gain = channel.forward[user * n_antennas + antenna] * axis;
            for (int rival = 0; rival < n_rivals; ++rival, ++b)
                changes_[b] =
                    gain.real() * boundaries_[b].normal.x + gain.imag() * boundaries_[b].normal.y;
        }
        const Floats inward = value > 0 ? all_of(-cell_) : all_of(cell_);
        Floats best{};
        for (int side = 0; side < std::min(job.dac_bits, 2); ++side) {
            const Floats move = side ? -inward : inward, to = value + move;
            Floats errors{};
            for (int b = 0; b < n_boundaries_; ++b)
                errors += tail(margins_[b] - move * changes_[b]);
            const Mask better = (errors < errors_) & (to * to < 0.501f);
            errors_ = better ? errors : errors_;
            best = better ? move : best;
        }
        if (any_of(best != 0)) {
            for (int b = 0; b < n_boundaries_; ++b)
                margins_[b] -= best * changes_[b];
            value = rounded(value + best);
        }
        return best != 0;
    }

    const float last_, cell_; // the highest code, and the distance between two
    const int n_boundaries_;
    std::vector<LaneBoundary> boundaries_;
    std::vector<Floats> margins_, changes_;
    Floats errors_{};
};
