// Factorises channels for the search, one in each SIMD lane.
//
// Targets x are counted in periods. With the rows of [H, I / sqrt(beta)] scaled alike, Gram-Schmidt
// gives x = L e, for a unit lower triangle L. Cost and samples are then plain sums over the misses
// e, each of which the search keeps within about a period, however large x may grow. The shortest
// remaining row goes first, since the last users have the least room. At 8x8 and 18 dB, the
// costlier order of V-BLAST saved only 0.03 dB more.
#pragma once
#include "precoding/factor.h"
#include "precoding/rows.h"

// Up to n_lanes channels. If they are fewer, the spare lanes repeat them for later vectors.
struct Lattice {
    std::size_t first;
    int width, copies;
    Pair* feedback;                          // L below its diagonal, row by row
    Pair* beams;                             // [antenna][place]: u = beams * e
    Floats* weights;                         // [place]: cost = scale * the sum of weight * |e|^2
    Floats scale, energy;                    // the latter of all beams, 0 for an unusable channel
    std::uint8_t places[max_users][n_lanes]; // [user]: its turn in the search
    std::uint8_t users[max_users][n_lanes];  // [place]
    std::uint8_t member[n_lanes], ahead[n_lanes]; // a lane's channel, and its vector in a step

    // In floats.
    static int size(const Setup& s)
    {
        return n_lanes * s.n_users * (s.n_users + 2 * s.n_antennas);
    }

    std::size_t channel(int lane) const { return first + member[lane]; }
    const Pair* row(int place) const { return feedback + place * (place - 1) / 2; }
};

class Orthogonaliser {
    using S = Simd<double>;
    using Vec = S::Vec;

public:
    Orthogonaliser(const Setup& setup, const std::vector<double>& periods)
        : setup_(setup), periods_(periods), n_(setup.n_users), antennas_(setup.n_antennas),
          length_(2 + antennas_ + n_), rows_(n_ * length_)
    {
    }

    void run(const Stack& stack, std::size_t first, float* memory, Lattice& out,
             std::vector<Fault>& faults)
    {
        out.first = first;
        out.width = int(std::min<std::size_t>(n_lanes, stack.n_channels - first));
        out.copies = n_lanes / out.width;
        for (int lane = 0; lane < n_lanes; ++lane)
            out.member[lane] = lane % out.width, out.ahead[lane] = lane / out.width;
        out.feedback = reinterpret_cast<Pair*>(memory);
        out.beams = out.feedback + n_ * (n_ - 1) / 2;
        out.weights = reinterpret_cast<Floats*>(out.beams + n_ * antennas_);
        for (int half = 0; half < n_lanes; half += S::lanes) {
            if (half == 0 || S::lanes % out.width) { // else both halves hold the same channels
                load(stack, out, half);
                for (int place = 0; place < n_; ++place)
                    eliminate(place);
                make_beams();
            }
            narrow(out, half);
            for (int lane = 0; lane < std::min(S::lanes, out.width - half); ++lane)
                if (trouble_[lane] != none)
                    faults.emplace_back(first + half + lane, reason(int(trouble_[lane])));
        }
    }

private:
    enum { none = -1, unreadable = -2, overflows = -3 }; // or the user whose row is dependent

    static std::string reason(int trouble)
    {
        return trouble == unreadable ? not_finite
               : trouble == overflows ? too_weak
                                      : singular_at(trouble);
    }

    // A row holds: the squared length that is left of it, and that it had; its user; its entries;
    // and its row of L.
    Wide* row(int place) { return &rows_[place * length_]; }
    Vec& left(int place) { return row(place)[0].x; }
    Vec& user(int place) { return row(place)[1].x; }
    Wide* entries(int place) { return row(place) + 2; }
    Wide* feedback(int place) { return entries(place) + antennas_; }

    void note(S::Ints sound, Vec trouble)
    {
        trouble_ = (sound | (trouble_ != double(none))) ? trouble_ : trouble;
    }

    void load(const Stack& stack, const Lattice& out, int half)
    {
        const auto channel_of = [&](int lane) { return out.channel(half + lane); };
        Vec amplitudes[max_users];
        load_rows(setup_, stack, channel_of, entries(0), length_, amplitudes);
        trouble_ = Vec{} + double(none);
        for (int k = 0; k < n_; ++k) {
            const auto idle = amplitudes[k] == 0;
            const Vec scale = idle ? Vec{} : 1 / (amplitudes[k] * periods_[k]);
            Vec square{};
            for (Wide* h = entries(k); h < feedback(k); ++h) {
                square += dot(*h, *h);
                *h = scale * *h;
            }
            note(square < largest_gain * largest_gain, Vec{} + double(unreadable));
            // So long a row goes last, and its misses cost nothing.
            square = idle ? Vec{} + 1e300 : (square + 1 / stack.beta) * scale * scale;
            row(k)[0] = {square, square}, user(k) = Vec{} + k;
        }
    }

    // The part of each row in I / sqrt(beta) is its own, so it shows in the lengths alone.
    void eliminate(int k)
    {
        for (int i = k + 1; i < n_; ++i) {
            const auto shorter = left(i) < left(k);
            Wide *a = row(k), *b = row(i);
            for (int j = 0; j < 2 + antennas_ + k; ++j) {
                const Wide first = a[j], second = b[j];
                a[j] = pick(shorter, second, first), b[j] = pick(shorter, first, second);
            }
        }
        note(left(k) > least_independence * least_independence * row(k)[0].y, user(k));
        Wide* const q = entries(k);
        for (int j = 0; j < k; ++j) {
            const Wide factor = feedback(k)[j], *earlier = entries(j);
            for (int a = 0; a < antennas_; ++a)
                q[a] = less_product(q[a], factor, earlier[a]);
        }
        const Vec weight = weights_[k] = 1 / left(k);
        for (int i = k + 1; i < n_; ++i) {
            const Wide overlap = sum_of_products<true>(entries(i), q, antennas_);
            feedback(i)[k] = weight * overlap;
            left(i) -= weight * dot(overlap, overlap);
        }
    }

    void make_beams()
    {
        scale_ = energy_ = Vec{};
        for (int k = 0; k < n_; ++k) {
            Wide* const q = entries(k);
            undistort(setup_, q);
            for (int a = 0; a < antennas_; ++a) {
                q[a] = weights_[k] * conj(q[a]);
                energy_ += dot(q[a], q[a]);
            }
            scale_ += weights_[k];
        }
        note(scale_ + energy_ < largest_amplitude * largest_amplitude, Vec{} + double(overflows));
    }

    void narrow(Lattice& out, int half)
    {
        using Half = Simd<float, S::lanes>;
        const auto sound = trouble_ == double(none);
        const auto put = [&](Floats& to, Vec value) {
            Half::store(reinterpret_cast<float*>(&to) + half,
                        __builtin_convertvector(sound ? value : Vec{}, Half::Vec));
        };
        const Vec most = Vec{} + 1e30, share = 1 / scale_;
        const auto bounded = [&](Vec v) { return v > most ? most : v < -most ? -most : v; };
        Pair* to = out.feedback;
        for (int k = 0; k < n_; ++k) {
            for (int j = 0; j < k; ++j, ++to)
                put(to->x, bounded(feedback(k)[j].x)), put(to->y, bounded(feedback(k)[j].y));
            const Wide* q = entries(k);
            for (int a = 0; a < antennas_; ++a)
                put(out.beams[a * n_ + k].x, q[a].x), put(out.beams[a * n_ + k].y, q[a].y);
            put(out.weights[k], weights_[k] * share);
            for (int lane = 0; lane < S::lanes; ++lane) {
                const int whose = out.users[k][half + lane] = std::uint8_t(user(k)[lane]);
                out.places[whose][half + lane] = std::uint8_t(k);
            }
        }
        put(out.scale, scale_), put(out.energy, energy_);
    }

    const Setup& setup_;
    const std::vector<double>& periods_;
    const int n_, antennas_, length_;
    std::vector<Wide> rows_;
    Vec weights_[max_users], scale_, energy_, trouble_;
};
