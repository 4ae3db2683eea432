// Brings OFDM symbols under a peak, one symbol in each SIMD lane. Only the used tones ever change,
// so nothing is added outside the band.
//
// The oversampled waveform is taken one fraction of a sample, or phase, at a time, and the tones
// change after each. That needs a fifth of the transforms that changing them once for all does.
//
// With aims, steps like Douglas and Rachford's come first. They go between two sets that are easy
// alone: samples in the disc with targets in their regions, and tones that make those samples and
// reach those targets. The regions are shifted to hold what the users would have received, so a
// symbol under the peak stays as it is.
//
// The weights and counts gave the least BER at 4x8 and 4x4, with QPSK and 16QAM, among 40 tried.
// Eight steps leave 15 % more errors, and twice the clips only 1 % fewer.
#pragma once
#include "limits/binding.h"
#include "limits/targets.h"
#include "link/ofdm.h"

class Shaper {
    static constexpr int phases = 8, steps = 10;
    // Each is far from the one before. The steps take the last four, and so does the peak.
    static constexpr int order[phases] = {1, 5, 3, 7, 0, 4, 2, 6};

public:
    // The table of targets; the channels, [used tone][user][antenna]; and the moves that close each
    // user's gap, [used tone][user, then antenna][user]. Without them it only clips.
    using Aims = std::tuple<TargetTable, Dense<Complex>, Dense<Complex>>;

    Shaper(const Modem& modem, int n_antennas, const std::optional<Aims>& aims)
        : modem_(modem), n_(modem.n_tones), used_(modem.used), antennas_(n_antennas), fft_(n_),
          places_(n_), turns_(phases * n_), samples_(n_), own_(n_)
    {
        require(antennas_ >= 1 && antennas_ <= max_antennas, "there must be 1 to 256 antennas");
        // The oversampled transform is one short one for each fraction of a sample.
        for (int bin = 0; bin < n_; ++bin) {
            places_[bin] = modem.place_of(bin, n_);
            const Complex step = turn_of(modem.frequency(places_[bin]) / phases);
            Complex turn = places_[bin] < used_;
            for (int phase = 0; phase < phases; ++phase, turn *= step)
                turns_[phase * n_ + bin] = Sample(turn);
        }
        tones_.resize((used_ + 1) * antennas_);
        if (!aims)
            return;
        const auto& [table, h, moves] = *aims;
        const int k = users_ = int(h.size() / (used_ * antennas_));
        require(k >= 1 && k <= max_users && moves.size() == used_ * (k + antennas_) * k,
                "the channels and moves do not fit the tones");
        channels_ = padded(h.data(), used_, k, antennas_), table_ = table;
        moves_ = padded(moves.data(), used_, k + antennas_, k);
        targets_.resize(used_ * k), misses_.resize(used_ * k), regions_.resize(used_ * k);
        excess_.resize(std::size_t(antennas_) * phases / 2 * n_);
    }

    // The peak, four times oversampled, of [symbol][used tone][antenna] whose plain sum is a
    // sample. It first `changes` them in place, if asked. Aims need rows, [symbol][tone][user].
    float run(const py::object& given, bool changes, const Rows& rows,
              const Dense<float>& amplitudes)
    {
        Dense<Sample> tones = in_place(given);
        require(modem_.antennas_in(tones) == antennas_ &&
                    (!users_ || (amplitudes.size() == users_ &&
                                 rows.size() == tones.shape(0) * used_ * users_)),
                "the antennas, symbols or amplitudes do not fit the tones");
        const Symbols symbols = users_ ? checked(table_, rows) : Symbols{};
        const int total = int(tones.shape(0)), size = used_ * antennas_;
        const auto release = release_if(changes && tones.size() > 10000);
        Floats largest{};
        for (int first = 0; first < total; first += n_lanes) {
            const int count = std::min(n_lanes, total - first);
            Sample* const data = tones.mutable_data() + first * size;
            to_lanes([&](int lane) { return data + lane % count * size; }, size, tones_.data());
            if (users_)
                find_regions(symbols, first, count, amplitudes.data());
            for (int step = 0; users_ && step < steps; ++step) {
                for (int antenna = 0; antenna < antennas_; ++antenna)
                    reflect(antenna, step);
                for (int place = 0; place < used_; ++place)
                    meet_targets(place);
            }
            for (int antenna = 0; antenna < antennas_; ++antenna) {
                take(antenna);
                for (int k = 0; changes && k < phases; ++k)
                    adjust(order[k], [](const Pair& v, int) { return -1.15f * excess_of(v, 1); });
                for (int phase = 0; phase < phases; phase += 2)
                    to_time(phase, [&](int, Pair v) { largest = larger(largest, dot(v, v)); });
                give_back(antenna);
            }
            from_lanes(tones_.data(), size, count, data, size);
        }
        return std::sqrt(largest_of(largest));
    }

private:
    const Sample* channel(int place) const
    {
        return &channels_[place * round_up(users_, row_block) * antennas_];
    }

    // An antenna's tones are copied out, as they would otherwise crowd a few sets of the cache.
    void take(int antenna)
    {
        for (int bin = 0; bin < n_; ++bin)
            own_[bin] = tones_[places_[bin] * antennas_ + antenna];
    }

    void give_back(int antenna)
    {
        for (int bin = 0; bin < n_; ++bin)
            tones_[places_[bin] * antennas_ + antenna] = own_[bin];
    }

    template <class Out>
    void to_time(int phase, Out out)
    {
        fft_.inverse([&, turns = &turns_[phase * n_]](int k) { return turns[k] * own_[k]; }, out);
    }

    // Adds to the antenna's tones the part in the band of `wanted(sample, its index)`.
    template <class Function>
    void adjust(int phase, Function wanted)
    {
        const Sample* turns = &turns_[phase * n_];
        to_time(phase, [&](int i, const Pair& v) { samples_[i] = v; });
        for (int i = 0; i < n_; ++i) // apart from the transform, so that many roots overlap
            samples_[i] = 1.f / n_ * wanted(samples_[i], i);
        fft_.forward([&](int i) { return samples_[i]; },
                     [&](int k, Pair value) { own_[k] = own_[k] + conj(turns[k] * conj(value)); });
    }

    static Pair excess_of(const Pair& value, float limit)
    {
        return larger(1 - limit * inverse_root(dot(value, value) + 1e-9f), Floats{}) * value;
    }

    void reflect(int antenna, int step)
    {
        take(antenna);
        for (const int k : {step % 2 * 2, step % 2 * 2 + 1}) {
            Pair* kept = &excess_[(antenna * phases / 2 + k) * n_];
            adjust(order[4 + k], [=](const Pair& value, int index) {
                const Pair before = step < 2 ? Pair{} : kept[index];
                kept[index] = excess_of(value + before, 0.98f); // the steps close in from above
                return 0.8f * before - 1.2f * kept[index];
            });
        }
        give_back(antenna);
    }

    void find_regions(const Symbols& symbols, int first, int count, const float* amplitudes)
    {
        for (int place = 0; place < used_; ++place) {
            Pair* received = scratch_;
            apply(channel(place), users_, antennas_, &tones_[place * antennas_], received);
            for (int user = 0, i = place * users_; user < users_; ++user, ++i) {
                regions_[i] = LaneRegion::of([&](int lane) {
                    const int symbol = first + std::min(lane, count - 1);
                    return &symbols.table[symbols.rows[symbol * used_ * users_ + i]].point;
                });
                regions_[i].point = amplitudes[user] * regions_[i].point;
                regions_[i].point = regions_[i].point + regions_[i].miss(received[user]);
                targets_[i] = received[user], misses_[i] = Pair{};
            }
        }
    }

    void meet_targets(int place)
    {
        Pair *u = &tones_[place * antennas_], *gap = scratch_, *move = gap + max_users;
        apply(channel(place), users_, antennas_, u, gap);
        for (int user = 0, i = place * users_; user < users_; ++user, ++i) {
            const Pair target = targets_[i] + misses_[i];
            misses_[i] = regions_[i].miss(target);
            targets_[i] = target - 2.0f * misses_[i];
            gap[user] = targets_[i] - gap[user];
        }
        const int rows = round_up(users_ + antennas_, row_block);
        apply(&moves_[place * rows * users_], rows, users_, gap, move);
        for (int user = 0, i = place * users_; user < users_; ++user, ++i)
            targets_[i] = targets_[i] + move[user];
        for (int n = 0; n < antennas_; ++n)
            u[n] = u[n] + move[users_ + n];
    }

    const Modem modem_;
    const int n_, used_, antennas_;
    int users_ = 0;
    TargetTable table_;
    LaneFft<> fft_;
    std::vector<int> places_; // [bin]
    std::vector<Sample> turns_, channels_, moves_;
    std::vector<Pair> samples_, tones_, own_, targets_, misses_, excess_;
    std::vector<LaneRegion> regions_;
    Pair scratch_[2 * max_users + max_antennas];
};
