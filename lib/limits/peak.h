// The paper's problem with every sample inside a disc, by accelerated projected gradient.
//
// The cost lies between two parabolas that touch it where the gradient was taken. The upper one
// bounds the cost of the next step and the lower one that of the optimum, so each vector proves its
// own accuracy. A lane takes the next vector as soon as its own is done.
//
// No record says how the constants here were chosen. Their figures come from a later check, on 24
// Rayleigh channels of 4x8 with QPSK, at the automatic level and a full power of 13 dB.
#pragma once
#include "limits/targets.h"

// The vectors in the lanes, and the gradient of their cost.
class Descent {
public:
    explicit Descent(const Limiting& job)
        : job(job), channel(job.channel), n_users(channel.n_users), n_antennas(channel.n_antennas),
          u(n_antennas), ahead(n_antennas), slope(n_antennas + row_block),
          received(n_users + row_block), regions(n_users), spent_(n_antennas + row_block)
    {
    }

    const Target& target(std::size_t vector, int user) const
    {
        return job.symbols.table[job.symbols.rows[vector * job.spacing * n_users + user]];
    }

    float amplitude(int user) const { return job.level * channel.amplitudes[user]; }

    // Margins beyond a few deviations all look alike, and so would guide nothing. Any bound
    // from 4 to 20 gave the same error rate, and 3 gave 45 % more.
    void set_boundary(LaneBoundary& boundary, int lane, std::size_t vector, int user, int rival,
                      float gain) const
    {
        const Target& mine = target(vector, user);
        const float least = std::max(gain * mine.reaches[0] / 5.5f, 1e-12f);
        boundary.set(lane, mine, rival, gain, std::max(channel.deviations[user], least));
    }

    // Puts a vector's samples, times the factor, in `ahead`. Returns their largest square.
    float load(int lane, std::size_t vector, float factor)
    {
        const Sample* from = job.samples + vector * job.spacing * n_antennas;
        float largest = 0;
        for (int n = 0; n < n_antennas; ++n) {
            const Sample value = factor * from[n];
            ahead[n].set(lane, value);
            largest = std::max(largest, value.real() * value.real() + value.imag() * value.imag());
        }
        for (int user = 0; user < n_users; ++user)
            regions[user].set(lane, target(vector, user), amplitude(user));
        return largest;
    }

    void store(int lane, std::size_t vector, float cost, Limited& sums)
    {
        const float ceiling = job.peak * (1 - 6e-7f); // so that no rounding passes the limit
        Sample* to = job.samples + vector * job.spacing * n_antennas;
        float power = 0;
        for (int n = 0; n < n_antennas; ++n) {
            const Sample value = u[n].get(lane);
            to[n] = ceiling * value;
            power += value.real() * value.real() + value.imag() * value.imag();
        }
        sums.power += double(power) * job.peak * job.peak;
        sums.cost += cost;
    }

    void receive(const Pair* samples)
    {
        apply(channel.forward.data(), n_users, n_antennas, samples, received.data());
    }

    // Returns the cost of `ahead`, and puts half its gradient in `slope`.
    Floats differentiate()
    {
        receive(ahead.data());
        Floats cost{};
        for (int user = 0; user < n_users; ++user) {
            received[user] = regions[user].miss(received[user]);
            cost += dot(received[user], received[user]);
        }
        apply(channel.backward.data(), n_antennas, n_users, received.data(), slope.data());
        const bool plain = channel.gram.empty();
        if (!plain)
            apply(channel.gram.data(), n_antennas, n_antennas, ahead.data(), spent_.data());
        const float ridge = channel.ridge;
        for (int n = 0; n < n_antennas; ++n) {
            const Pair pull = plain ? ridge * ahead[n] : spent_[n];
            slope[n] = slope[n] + pull;
            cost += dot(pull, ahead[n]);
        }
        return cost;
    }

    const Limiting& job;
    const LimitedChannel& channel;
    const int n_users, n_antennas;
    std::vector<Pair> u, ahead, slope, received;
    std::vector<LaneRegion> regions;

private:
    std::vector<Pair> spent_;
};

class DiscSolver : Descent {
    // Checking every 4 to 16 steps is about equally fast, and every step 20 % slower. The most
    // steps only bound the time; a vector that reaches them is reported.
    static constexpr int steps_per_check = 4, most_steps = 4096;
    // Of the tolerance, on the targets' energy, so that a cost near 0 can be proven too. From 0 to
    // 0.1 it did not change the error rate.
    static constexpr float absolute_share = 1e-3f;

public:
    // Not inherited: GCC would compile that without this path's instruction set.
    explicit DiscSolver(const Limiting& given) : Descent(given) {}

    Limited run()
    {
        float energy = 0;
        for (int user = 0; user < n_users; ++user)
            energy += amplitude(user) * amplitude(user);
        Limited sums;
        std::size_t held[n_lanes], next = 0, finished = 0;
        int steps[n_lanes];
        std::fill_n(held, n_lanes, job.count);
        while (finished < job.count) {
            Mask fresh{};
            for (int lane = 0; lane < n_lanes && next < job.count; ++lane)
                if (held[lane] == job.count) {
                    // The optimum without the limit, if it keeps the limit, is the optimum.
                    stride_[lane] = load(lane, held[lane] = next++, job.level / job.peak) > 1;
                    fresh[lane] = -1, steps[lane] = 0;
                }
            if (any_of(fresh))
                begin(fresh);
            for (int k = 1; k < steps_per_check; ++k)
                step<false>();
            step<true>();
            const Floats allowed = job.tolerance * (cost_ - gap_ + absolute_share * energy);
            const Mask proven = (gap_ <= allowed) | (stride_ == 0);
            for (int lane = 0; lane < n_lanes; ++lane)
                if (held[lane] < job.count &&
                    ((steps[lane] += steps_per_check) >= most_steps || proven[lane])) {
                    store(lane, held[lane], cost_[lane], sums);
                    sums.unproven += !proven[lane];
                    held[lane] = job.count, ++finished;
                    stride_[lane] = age_[lane] = 0; // at rest
                }
        }
        return sums;
    }

private:
    void begin(Mask fresh)
    {
        age_ = fresh ? Floats{} : age_;
        for (int n = 0; n < n_antennas; ++n) {
            ahead[n] = pick(fresh, clipped(ahead[n]), ahead[n]);
            u[n] = pick(fresh, ahead[n], u[n]);
        }
    }

    template <bool Check>
    void step()
    {
        // With 1 in place of the 2 it was as fast, and with 3 or 6 it was 10 to 15 % slower.
        const Floats cost = differentiate(), momentum = age_ / (age_ + 2), stride = stride_;
        const float convexity = std::max(channel.ridge, 1e-9f);
        Floats uphill{}, upper{}, gap{};
        for (int n = 0; n < n_antennas; ++n) {
            const Pair from = ahead[n], to = clipped(from - stride * slope[n]);
            const Pair taken = to - from, moved = to - u[n];
            if constexpr (Check) {
                const Pair best = clipped(from - (1 / convexity) * slope[n]), far = best - from;
                upper += dot(2.0f * slope[n] + taken, taken);
                gap += 2 * dot(slope[n], to - best) + dot(taken, taken) - convexity * dot(far, far);
            }
            uphill -= dot(taken, moved);
            u[n] = to;
            ahead[n] = to + momentum * moved;
        }
        age_ = uphill > 0 ? Floats{} : age_ + stride;
        if constexpr (Check)
            cost_ = cost + upper, gap_ = gap;
    }

    Floats stride_{}, age_{}, cost_{}, gap_{};
};
