// Brings an OFDM payload's tones to unit gain, from a first guess.
//
// The precoder has already undone the channel. What is left is a gain on each tone, mostly real, a
// delay, and the drift of carrier and clock. The pilots tell all that; under a strong code,
// decisions are too often wrong to add to it. Folded pilots arrive on any image, as the data does.
#pragma once
#include <array>
#include <numeric>

#include "link/ofdm.h"
#include "link/regions.h"

using Reals = std::vector<double>;
using Complexes = std::vector<Complex>;

inline double sum(const Reals& values) { return std::reduce(values.begin(), values.end()); }

inline double median(Reals values)
{
    std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
    return values[values.size() / 2];
}

// A value, with this share from each neighbour.
inline double near(const Reals& v, int i, double share)
{
    const double before = v[std::max(i - 1, 0)], after = v[std::min<int>(i + 1, v.size() - 1)];
    return v[i] + share * (before + after - 2 * v[i]);
}

// Most tones have the common gain, so one keeps only as much of its own deviation as stands out
// from its noise, the `doubts`, in it and its neighbours. A phase of its own would be mostly noise,
// unless the transmitter's estimate was poor. Smoothing across the tones gained about 0.1 dB more.
inline void shrink(Complexes& gains, const Reals& doubts)
{
    const int n = int(gains.size());
    const double common = std::max(std::reduce(gains.begin(), gains.end()).real() / n, 1e-3);
    Reals squares;
    double across = 1e-30;
    for (Complex gain : gains)
        squares.push_back(std::pow(gain.real() - common, 2)), across += std::pow(gain.imag(), 2);
    const double trusted = std::max(1 - sum(doubts) / across, 0.0);
    for (int t = 0; t < n; ++t) {
        const double kept = std::max(1 - doubts[t] / (2 * near(squares, t, 0.25) + 1e-30), 0.0);
        const double size = std::max(common + kept * (gains[t].real() - common), 0.05 * common);
        gains[t] = {size, trusted * gains[t].imag()};
    }
}

struct Payload {
    const Modem& modem;
    int n_rows;                // its OFDM symbols
    Sample* tones;             // [row][used tone]
    double middle;             // the row that the guess is for
    double phase, rate, slope; // radians: there, in a row, and for a cycle a sample
    double period;             // of the images, or 0
    double walk;               // the variance of the phase's step in a sample
    const std::optional<RegionFit>& regions; // in version 1 only
};

struct Pilot {
    int row, tone;
    Complex known, raw;
    Complex seen{}, sent{}; // when turned back, and the image of `known` that is nearest to that
};

class Equaliser {
public:
    Complexes gains;
    Reals variances;       // of each tone's noise and interference, before equalising
    std::vector<std::uint8_t> hit; // by a burst, for each row
    std::vector<Pilot> pilots;
    Reals phases, slopes;
    double certainty = 0; // the weight behind a row's phase

    // The pilots' raw values serve the first fit only, so those under a burst may be cut to size.
    Equaliser(const Payload& job, std::vector<Pilot> given)
        : gains(job.modem.used, 1), hit(job.n_rows), pilots(std::move(given)),
          phases(job.n_rows), slopes(job.n_rows, job.slope), job_(job),
          used_(job.modem.used), frequencies_(round_up(used_, n_lanes))
    {
        Reals powers(job.n_rows);
        for (int row = 0; row < job.n_rows; ++row)
            powers[row] = energy_of(job.tones + row * used_, used_);
        for (int t = 0; t < used_; ++t)
            frequencies_[t] = float(job.modem.frequency(t));
        const double loud = 2.5 * median(powers); // which data alone hardly reaches
        for (int row = 0; row < job.n_rows; ++row)
            hit[row] = !job.regions && powers[row] > loud;
        const double rate = job.period ? best_rate() : job.rate;
        for (int row = 0; row < job.n_rows; ++row)
            phases[row] = job.phase + rate * time(row);
        compare();
        double across = 0;
        for (Pilot& p : pilots) {
            across += !hit[p.row] * std::pow((p.seen / p.sent).imag(), 2);
            p.raw = job.tones[slot(p)];
        }
        variances.assign(used_, 2 * across / pilots.size() + 1e-9);
        follow();

        compare();
        if (const Reals usual = find_gains(); !job.regions && find_bursts(usual))
            find_gains();
        for (int t = 0; t < used_; ++t)
            for (Sample *to = job.tones + t, by(1.0 / gains[t]); to < end(); to += used_)
                *to *= by;
        job.regions ? (polish(), polish()) : follow();
        for (int row = 0; row < job.n_rows; ++row)
            for (int t = 0; t < used_; t += n_lanes)
                store_pairs(turned_back(row, t), job.tones + row * used_ + t, used_ - t);
    }

private:
    // For each row, its pulls as from a `RegionFit`, times frequency to the powers 0, 1 and 2.
    using Pulls = std::vector<std::array<Complex, 3>>;

    double time(int row) const { return row - job_.middle; }
    int slot(const Pilot& p) const { return p.row * used_ + p.tone; }
    Sample* end() const { return job_.tones + job_.n_rows * used_; }
    double frequency(int t) const { return frequencies_[t]; }

    Complex nearest(const Pilot& p, Complex seen) const
    {
        const Complex off = job_.period ? (seen - p.known) / job_.period : 0;
        return p.known + job_.period * Complex(std::rint(off.real()), std::rint(off.imag()));
    }

    // Half a step, in radians at the payload's ends, takes no usual image for another. The range
    // is five deviations of what the sounding leaves at the least SNR that can fold.
    double best_rate() const
    {
        const double step = 0.3 / job_.middle;
        const int most = int(std::ceil(0.04 / step));
        Reals misses(2 * most + 1);
        for (const Pilot& p : pilots) {
            const double angle = job_.phase + job_.slope * frequency(p.tone);
            const Complex by = std::polar(1.0, -step * time(p.row));
            Complex seen = p.raw * std::polar(1.0, most * step * time(p.row) - angle);
            for (double& miss : misses)
                miss += std::norm(seen - nearest(p, seen)), seen *= by;
        }
        return step * (std::min_element(misses.begin(), misses.end()) - misses.begin() - most);
    }

    void compare()
    {
        for (Pilot& p : pilots) {
            p.seen = p.raw * std::polar(1.0, -phases[p.row] - slopes[p.row] * frequency(p.tone));
            p.sent = nearest(p, p.seen);
        }
    }

    // The tones from t on.
    Pair turned_back(int row, int t) const
    {
        const double cycles = phases[row] * (0.5 / M_PI), slope = slopes[row] * (0.5 / M_PI);
        const Floats across = float(slope) * Simd<float>::load(&frequencies_[t]);
        return load_pairs(job_.tones + row * used_ + t, used_ - t) *
               turn_of(float(std::rint(cycles) - cycles) - across);
    }

    // Most tones share one variance, but one under a spur keeps its own, and spoils no other's.
    // Returns the variances as they would be with no spur or burst.
    Reals find_gains()
    {
        Reals energy(used_, 1e-9), scatter(used_), usual, shared, doubts;
        const double freedom = double(pilots.size()) / used_ - 1;
        gains.assign(used_, 0);
        for (const Pilot& p : pilots)
            if (!hit[p.row])
                gains[p.tone] += p.seen * std::conj(p.sent), energy[p.tone] += std::norm(p.sent);
        for (int t = 0; t < used_; ++t)
            gains[t] /= energy[t];
        for (const Pilot& p : pilots)
            scatter[p.tone] += !hit[p.row] * std::norm(p.seen - gains[p.tone] * p.sent) / freedom;
        // Noise passes it on 1 tone in 5,000.
        const double limit = (1 + 12 / std::pow(freedom, 0.6)) * median(scatter);
        for (double each : scatter)
            usual.push_back(std::min(each, limit));
        const double mean = sum(usual) / used_;
        for (int t = 0; t < used_; ++t) {
            shared.push_back((near(usual, t, 0.2) + 2 * mean) / 3 + 1e-9);
            variances[t] = scatter[t] > limit ? scatter[t] + 1e-9 : shared[t];
            doubts.push_back(variances[t] / energy[t]);
        }
        shrink(gains, doubts);
        return shared;
    }

    // Rows in which most pilots, and at least two, are far off. Noise marks one in a million.
    bool find_bursts(const Reals& usual)
    {
        Reals far(job_.n_rows);
        for (const Pilot& p : pilots)
            far[p.row] += std::norm(p.seen - gains[p.tone] * p.sent) > 8 * usual[p.tone];
        for (int row = 0; row < job_.n_rows; ++row)
            hit[row] |= far[row] > std::max(0.5 * pilots.size() / job_.n_rows, 1.0);
        return std::count(hit.begin(), hit.end(), true);
    }

    // Fits the pilots: first a rate, then the rest. The noisier they are, the longer the window.
    // It is the best for a phase that walks at random, and half as wide again as it is used twice.
    void follow()
    {
        Pulls pulls(job_.n_rows);
        double moment = 0, inertia = 1e-30, total = 1e-9;
        for (const Pilot& p : pilots) {
            const Complex expected = gains[p.tone] * p.sent;
            Complex pull{(p.seen * std::conj(expected)).imag(), std::norm(expected)};
            pull *= !hit[p.row] / variances[p.tone];
            moment += pull.real() * time(p.row), total += pull.imag();
            inertia += pull.imag() * time(p.row) * time(p.row);
            for (Complex& each : pulls[p.row])
                each += pull, pull *= frequency(p.tone);
        }
        for (int row = 0; row < job_.n_rows; ++row) {
            const double step = moment / inertia * time(row);
            phases[row] += step;
            for (Complex& pull : pulls[row])
                pull -= pull.imag() * step;
        }
        const int stride = job_.modem.stride;
        const double width = 1 + 1.5 / std::sqrt(2 * job_.walk * stride * total / job_.n_rows);
        Reals window;
        for (int apart = 0; apart < std::min<double>(4 * width, job_.n_rows); ++apart)
            window.push_back(std::exp(-apart / width));
        fit(pulls, window);
    }

    // In version 1, a weak tone's points are moved ten times as far out as the constellation, where
    // a small phase error carries them over a boundary. So it fits the regions of all decisions.
    void polish()
    {
        using S = Simd<float>;
        const int width = int(frequencies_.size());
        std::vector<Sample> known(job_.n_rows * width);
        std::vector<float> weights(width);
        for (const Pilot& p : pilots)
            known[p.row * width + p.tone] = Sample(p.known);
        for (int t = 0; t < used_; ++t)
            weights[t] = float(std::norm(gains[t]) / variances[t]);
        Pulls pulls(job_.n_rows);
        for (int row = 0; row < job_.n_rows; ++row) {
            Pair sums[3];
            for (int t = 0; t < used_; t += n_lanes) {
                const Pair value = turned_back(row, t);
                const Pair pilot = load_pairs(&known[row * width + t], n_lanes);
                Pair pull = pick(dot(pilot, pilot) > 0, Pair{(value * conj(pilot)).y, all_of(1)},
                                 job_.regions->pull(value));
                pull = S::load(&weights[t]) * pull;
                for (Pair& each : sums)
                    each = each + pull, pull = S::load(&frequencies_[t]) * pull;
            }
            for (int k = 0; k < 3; ++k)
                pulls[row][k] = {S::sum(sums[k].x), S::sum(sums[k].y)};
        }
        Reals window(1100 / (2 * job_.modem.stride) + 1); // Hann's, over 1,100 samples
        for (std::size_t apart = 0; apart < window.size(); ++apart)
            window[apart] = std::pow(std::cos(M_PI / 2 * apart / window.size()), 2);
        fit(pulls, window);
    }

    // One Gauss-Newton step: a phase for each row, smoothed by half a `window` on either side;
    // then a slope, then its drift.
    void fit(const Pulls& pulls, const Reals& window)
    {
        const int n = job_.n_rows, reach = int(window.size()) - 1;
        Complex level, moment; // of what is left across the tones, and of its stiffness
        double inertia = 1e-30;
        for (int row = 0; row < n; ++row) {
            Complex smooth(0, 1e-30);
            for (int k = std::max(row - reach, 0); k < std::min(row + reach + 1, n); ++k)
                smooth += window[std::abs(k - row)] * pulls[k][0];
            const double step = smooth.real() / smooth.imag();
            phases[row] += step;
            certainty = row == n / 2 ? smooth.imag() : certainty;
            const Complex left{pulls[row][1].real() - pulls[row][1].imag() * step,
                               pulls[row][2].imag() + 1e-30};
            level += left, moment += left * time(row);
            inertia += left.imag() * time(row) * time(row);
        }
        const double slope = level.real() / level.imag();
        for (int row = 0; row < n; ++row)
            slopes[row] += slope + (moment.real() - moment.imag() * slope) / inertia * time(row);
    }

    const Payload job_;
    const int used_;
    std::vector<float> frequencies_;
};
