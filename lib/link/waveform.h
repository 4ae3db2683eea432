// Brings OFDM symbols under a peak, one symbol in each SIMD lane. Only the used tones ever change,
// so nothing is added outside the band.
//
// Douglas-Rachford steps go between two sets that are easy alone: samples in the disc with targets
// in their regions, and tones that make those samples and reach those targets. The regions are
// shifted to hold what the users would have received, so a symbol under the peak stays as it is.
#pragma once
#include "limits/targets.h"
#include "link/ofdm.h"

class Shaper {
    // The steps close in on their limit from above. In a check with Gaussian tones, six steps and
    // two last clips left a median peak of 1.000 with this aim, and of 1.014 with an aim of 1.
    static constexpr float aim = 0.98f;

public:
    explicit Shaper(const Shaping& job)
        : job_(job), n_(job.n_tones), used_(2 * job.half), users_(job.channels ? job.n_users : 0),
          inverse_(n_, +1), forward_(n_, -1), turns_(oversampling * used_),
          tones_(used_ * job.n_antennas), change_(used_), targets_(used_ * users_),
          misses_(used_ * users_), regions_(used_ * users_),
          excess_(users_ ? std::size_t(job.n_antennas) * oversampling * n_ : 0),
          scratch_(2 * (users_ + row_block))
    {
        // The oversampled transform is one short one for each fraction of a sample.
        for (int phase = 0; phase < oversampling; ++phase)
            for (int place = 0; place < used_; ++place)
                turns_[phase * used_ + place] =
                    Sample(turn_of(double(phase * tone(place)) / (oversampling * n_)));
    }

    void run(int first)
    {
        const int count = std::min(n_lanes, job_.count - first), size = used_ * job_.n_antennas;
        for (int lane = 0; lane < n_lanes; ++lane)
            for (int i = 0; i < size; ++i)
                tones_[i].set(lane, job_.tones[(first + std::min(lane, count - 1)) * size + i]);
        if (users_)
            find_regions(first, count);
        for (int step = 0; step < job_.steps; ++step) {
            for (int antenna = 0; antenna < job_.n_antennas; ++antenna)
                users_ ? reflect(antenna, step == 0) : clip(antenna, 1, 1);
            for (int place = 0; users_ && place < used_; ++place)
                meet_targets(place);
        }
        Floats largest{};
        for (int antenna = 0; antenna < job_.n_antennas; ++antenna) {
            for (int k = 0; k < job_.last_clips; ++k)
                clip(antenna, aim, 2);
            for (int phase = 0; phase < oversampling; ++phase) {
                const Pair* samples = to_time(antenna, phase);
                for (int i = 0; i < n_; ++i)
                    largest = larger(largest, dot(samples[i], samples[i]));
            }
        }
        for (int lane = 0; lane < count; ++lane) {
            job_.peaks[first + lane] = std::sqrt(largest[lane]);
            for (int i = 0; i < size; ++i)
                job_.tones[(first + lane) * size + i] = tones_[i].get(lane);
        }
    }

private:
    int tone(int place) const { return Grid{n_, job_.half}.tone_at(place); }
    const Sample* channel(int place) const
    {
        return job_.channels + place * round_up(users_, row_block) * job_.n_antennas;
    }

    const Pair* to_time(int antenna, int phase)
    {
        for (int k = job_.half + 1; k < n_ - job_.half; ++k)
            inverse_.at(k) = Pair{};
        inverse_.at(0) = Pair{};
        for (int place = 0; place < used_; ++place)
            inverse_.at(tone(place) & (n_ - 1)) =
                turns_[phase * used_ + place] * tones_[place * job_.n_antennas + antenna];
        return inverse_.run();
    }

    // Adds to an antenna's tones the part in the band of `wanted(sample, its index)`.
    template <class Function>
    void adjust(int antenna, float weight, Function wanted)
    {
        change_.assign(used_, Pair{});
        for (int phase = 0; phase < oversampling; ++phase) {
            const Pair* samples = to_time(antenna, phase);
            for (int i = 0; i < n_; ++i)
                forward_.at(i) = wanted(samples[i], phase * n_ + i);
            const Pair* spectrum = forward_.run();
            for (int place = 0; place < used_; ++place)
                change_[place] = change_[place] + std::conj(turns_[phase * used_ + place]) *
                                                      spectrum[tone(place) & (n_ - 1)];
        }
        for (int place = 0; place < used_; ++place) {
            Pair& value = tones_[place * job_.n_antennas + antenna];
            value = value + weight / float(oversampling * n_) * change_[place];
        }
    }

    static Pair excess_of(const Pair& value, float limit)
    {
        return larger(1 - limit * inverse_root(dot(value, value) + 1e-9f), Floats{}) * value;
    }

    void clip(int antenna, float limit, float weight)
    {
        adjust(antenna, -weight, [=](const Pair& value, int) { return excess_of(value, limit); });
    }

    void reflect(int antenna, bool first)
    {
        Pair* kept = &excess_[std::size_t(antenna) * oversampling * n_];
        adjust(antenna, 1, [=](const Pair& value, int index) {
            const Pair before = first ? Pair{} : kept[index];
            kept[index] = excess_of(value + before, aim);
            return before - 2.0f * kept[index];
        });
    }

    void find_regions(int first, int count)
    {
        for (int place = 0; place < used_; ++place) {
            Pair* received = scratch_.data();
            apply(channel(place), users_, job_.n_antennas, &tones_[place * job_.n_antennas],
                  received);
            for (int user = 0, i = place * users_; user < users_; ++user, ++i) {
                for (int lane = 0; lane < n_lanes; ++lane) {
                    const int symbol = first + std::min(lane, count - 1);
                    const int row = job_.symbols.rows[symbol * used_ * users_ + i];
                    regions_[i].set(lane, job_.symbols.table[row], job_.amplitudes[user]);
                }
                regions_[i].point = regions_[i].point + regions_[i].miss(received[user]);
                targets_[i] = received[user], misses_[i] = Pair{};
            }
        }
    }

    void meet_targets(int place)
    {
        const int n_antennas = job_.n_antennas;
        Pair *u = &tones_[place * n_antennas], *gap = scratch_.data();
        Pair* pull = gap + users_ + row_block;
        const Sample* h = channel(place);
        apply(h, users_, n_antennas, u, gap);
        for (int user = 0, i = place * users_; user < users_; ++user, ++i) {
            const Pair target = targets_[i] + misses_[i];
            misses_[i] = regions_[i].miss(target);
            targets_[i] = target - 2.0f * misses_[i];
            gap[user] = targets_[i] - gap[user];
        }
        apply(job_.inverses + place * round_up(users_, row_block) * users_, users_, users_, gap,
              pull);
        for (int user = 0, i = place * users_; user < users_; ++user, ++i) {
            targets_[i] = targets_[i] - job_.give * pull[user];
            for (int n = 0; n < n_antennas; ++n)
                u[n] = u[n] + std::conj(h[user * n_antennas + n]) * pull[user];
        }
    }

    const Shaping& job_;
    const int n_, used_, users_;
    LaneFft inverse_, forward_;
    std::vector<Sample> turns_;
    std::vector<Pair> tones_, change_, targets_, misses_;
    std::vector<LaneRegion> regions_;
    std::vector<Pair> excess_, scratch_;
};

inline void shape(const Shaping& job)
{
    Shaper shaper(job);
    for (int first = 0; first < job.count; first += n_lanes)
        shaper.run(first);
}
