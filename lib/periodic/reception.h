// Measures what the users get: each one's gain, and the variance of the rest.
//
// A receiver that folds does best to divide by more than the perturbed point's true gain: by what
// leaves the least mean squared error, noise included. That shrinks the noise, so less of it wraps
// round the period. At 8x8 it saved 0.1 dB for 64QAM, 0.25 dB for 16QAM and 0.7 dB for QPSK.
#pragma once
#include "periodic/vectors.h"

// What the users receive, measured on some of a probe's vectors for each channel.
struct Reception {
    const Complex* through;    // H G, [channel][user][antenna]
    const double* noise_vars;  // [user]
    std::size_t each;          // vectors
    double *gains, *variances; // [channel][user]: of the perturbed point, and of the rest
    Sample* matrix;            // [channel][antenna][user]: the linear precoder, at those gains
};

class Receivers {
    // On the true gain. It is reached near an SINR of 3 dB, below which folding carries next to
    // nothing, and it keeps a lost user's pilots from taking the power.
    static constexpr double most_inflation = 1.5;

public:
    Receivers(const PeriodicSetup& setup, const Stack& stack, double level, const Reception& out)
        : setup_(setup), stack_(stack), level_(level), out_(out), k_(setup.n_users),
          n_(setup.n_antennas), vectors_(setup, float(level)), rows_(k_ * n_)
    {
    }

    void measure(const Lattice& lattice, const Probe& probe)
    {
        for (int lane = 0; lane < n_lanes; ++lane)
            for (int place = 0; place < k_; ++place) {
                const Complex* h = out_.through + index(lattice, place, lane) * n_;
                for (int a = 0; a < n_; ++a)
                    rows_[place * n_ + a].set(lane, lattice.energy[lane] > 0 ? Sample(h[a]) : 0);
            }
        std::memset(sums_, 0, k_ * sizeof *sums_);
        for (int item = 0; item < int(out_.each); item += lattice.copies) {
            vectors_.try_probe(lattice, probe, item);
            add(lattice, std::min(lattice.copies, int(out_.each) - item) * lattice.width);
        }
        for (int place = 0; place < k_; ++place) {
            for (int lane = 0; lane < lattice.width; ++lane)
                fit(lattice, place, lane);
            write_column(lattice, place);
        }
    }

private:
    std::size_t index(const Lattice& lattice, int place, int lane) const
    {
        return lattice.channel(lane) * k_ + lattice.users[place][lane];
    }

    Pair received(int place) { return sum_of_products(&rows_[place * n_], vectors_.u.data(), n_); }

    // In float64, as the interference may be 70 dB below the signal.
    void add(const Lattice& lattice, int used)
    {
        const Pair* e = vectors_.misses.data();
        const Mask in_use = Simd<float>::positions(0) < used;
        for (int place = 0; place < k_; ++place) {
            const Pair all = e[place] + sum_of_products(lattice.row(place), e, place);
            const Pair point = pick(in_use, all, {}), value = pick(in_use, received(place), {});
            for (int lane = 0; lane < n_lanes; ++lane) {
                const double x = point.x[lane], y = point.y[lane];
                const double r = value.x[lane], s = value.y[lane];
                sums_[place][0][lane] += x * x + y * y;
                sums_[place][1][lane] += x * r + y * s;
                sums_[place][2][lane] += r * r + s * s;
            }
        }
    }

    void fit(const Lattice& lattice, int place, int first)
    {
        double sent = 0, shared = 0, heard = 0;
        for (int lane = first; lane < n_lanes; lane += lattice.width) {
            sent += sums_[place][0][lane], shared += sums_[place][1][lane];
            heard += sums_[place][2][lane];
        }
        const int user = lattice.users[place][first];
        const double period = setup_.periods[user], count = double(out_.each);
        const double aim = problem_of(setup_, stack_, lattice.channel(first)).amplitudes[user];
        // A large beta asks for exact targets, so the gain never passes the aim.
        const double gain = shared > 0 ? std::min({(heard + count * out_.noise_vars[user]) / shared,
                                                   most_inflation * shared / sent,
                                                   level_ * aim * period})
                                       : 0;
        const std::size_t at = index(lattice, place, first);
        out_.gains[at] = gain / period;
        out_.variances[at] = std::max(heard - gain * (2 * shared - gain * sent), 0.0) / count;
    }

    // With no perturbation, a point x has the misses L^-1 x.
    void write_column(const Lattice& lattice, int place)
    {
        Pair* const e = vectors_.misses.data();
        std::fill_n(e, k_, Pair{});
        e[place].x = all_of(1);
        for (int later = place + 1; later < k_; ++later)
            e[later] = -1.0f * sum_of_products(lattice.row(later), e, later);
        vectors_.send(lattice);
        const Floats own = received(place).x;
        for (int lane = 0; lane < lattice.width; ++lane) {
            const float factor = float(out_.gains[index(lattice, place, lane)]) / own[lane];
            const bool sound = own[lane] > 0 && std::isfinite(own[lane] * factor);
            Sample* to = out_.matrix + lattice.channel(lane) * n_ * k_ + lattice.users[place][lane];
            for (int a = 0; a < n_; ++a)
                to[a * k_] = sound ? factor * vectors_.u[a].get(lane) : 0;
        }
    }

    const PeriodicSetup& setup_;
    const Stack& stack_;
    const double level_;
    const Reception& out_;
    const int k_, n_;
    LaneVectors vectors_;
    std::vector<Pair> rows_;               // of H G, [place][antenna]
    double sums_[max_users][3][n_lanes]; // [place]: of point^2, point * received, and received^2
};
