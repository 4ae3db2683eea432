// Brings an OFDM payload's tones to unit gain.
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
    require(!values.empty(), "there are no values");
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

struct Pilot {
    int row, tone;
    Complex known, raw;
    Complex seen{}, sent{}; // when turned back, and the image of `known` that is nearest to that
};

class Equaliser {
public:
    // `tones` are [row][used tone], roughly free of carrier offset and clock error. `slots` place
    // the `known` pilots among them, [pilot][used tone]. `walk` is the variance of the phase's step
    // in a sample. Only version 1 has `regions`.
    Equaliser(const Modem& modem, const Dense<Sample>& tones, const Dense<std::int64_t>& slots,
              const Dense<Complex>& known, double walk, const std::optional<GivenAlphabet>& regions)
        : modem_(modem), used_(modem.used), n_(int(tones.size() / used_)), walk_(walk),
          regions_(regions), tones_(copy_of(tones)), frequencies_(round_up(used_, n_lanes)),
          gains_(used_, 1), hit_(n_), phases_(n_), slopes_(n_)
    {
        require(tones.size() == n_ * used_ && n_ > 2 && slots.size() >= 2 * used_ &&
                    slots.size() % used_ == 0 && known.size() == slots.size(),
                "expected [symbol][used tone], and two pilots on each tone");
        for (py::ssize_t i = 0; i < slots.size(); ++i) {
            const auto at = slots.data()[i];
            require(at >= 0 && at < tones.size(), "a pilot lies outside the payload");
            pilots_.push_back({int(at / used_), int(at % used_), known.data()[i], tones_[at]});
        }
        for (int t = 0; t < used_; ++t)
            frequencies_[t] = float(modem.frequency(t));
    }

    // Folded pilots could be on any image, so the first guess then needs an anchor: a linear row,
    // its tones over what was sent, and the images' period. Returns the tones, their gain before,
    // and the fields of the Python package's `Equalised` from the variances on.
    using Anchor = std::tuple<int, Dense<Complex>, double>;

    py::tuple run(const std::optional<Anchor>& anchor)
    {
        Reals powers(n_);
        for (int row = 0; row < n_; ++row)
            powers[row] = energy_of(&tones_[row * used_], used_);
        const double loud = 2.5 * median(powers); // which data alone hardly reaches
        for (int row = 0; row < n_; ++row)
            hit_[row] = !regions_ && powers[row] > loud;
        // A coarse converter can leave most pilots at zero, and the rest of the payload not.
        const double size = guess(anchor, 1e-4 * std::sqrt(sum(powers) / tones_.size()) + 1e-20);
        compare();
        double across = 0;
        for (Pilot& p : pilots_) {
            across += !hit_[p.row] * std::pow((p.seen / p.sent).imag(), 2);
            p.raw = tones_[slot(p)];
        }
        variances_.assign(used_, 2 * across / pilots_.size() + 1e-9);
        follow();

        compare();
        if (const Reals usual = find_gains(); !regions_ && find_bursts(usual))
            find_gains();
        std::vector<Sample> factors(used_);
        Dense<double> left(used_);
        Reals sizes(used_);
        for (int t = 0; t < used_; ++t) {
            factors[t] = Sample(1.0 / gains_[t]), sizes[t] = size * std::sqrt(std::norm(gains_[t]));
            left.mutable_at(t) = variances_[t] / std::norm(gains_[t]);
        }
        for (auto row = tones_.begin(); row < tones_.end(); row += used_)
            std::transform(row, row + used_, factors.begin(), row, std::multiplies{});
        regions_ ? (polish(), polish()) : follow();
        Dense<Sample> tones({n_, used_});
        for (int row = 0; row < n_; ++row)
            for (int t = 0; t < used_; t += n_lanes)
                store_pairs(turned_back(row, t), tones.mutable_data() + row * used_ + t, used_ - t);
        Dense<Complex> seen({int(pilots_.size()) / used_, used_});
        std::transform(pilots_.begin(), pilots_.end(), seen.mutable_data(),
                       [](const Pilot& p) { return p.seen / p.sent; });
        const double clock_error = (slopes_[0] - slopes_[1]) / (2 * M_PI * modem_.stride);
        return py::make_tuple(tones, median(sizes), left, Dense<std::uint8_t>(n_, hit_.data()),
                              seen, 1 / certainty_, clock_error);
    }

private:
    // For each row, its pulls as from a `RegionFit`, times frequency to the powers 0, 1 and 2.
    using Pulls = std::vector<std::array<Complex, 3>>;

    double time(int row) const { return row - middle_; }
    int slot(const Pilot& p) const { return p.row * used_ + p.tone; }
    double frequency(int t) const { return frequencies_[t]; }

    Complex nearest(const Pilot& p, Complex seen) const
    {
        const Complex off = period_ ? (seen - p.known) / period_ : 0;
        return p.known + period_ * Complex(std::rint(off.real()), std::rint(off.imag()));
    }

    // Sets the phases and slopes, and divides by the gain that it returns, or by `least`.
    double guess(const std::optional<Anchor>& anchor, double least)
    {
        Dense<Complex> linear = anchor ? std::get<1>(*anchor) : Dense<Complex>({used_, 1});
        double rate = 0, size = 0;
        middle_ = anchor ? std::get<0>(*anchor) : (n_ - 1) / 2.0;
        require(middle_ > 0 && middle_ < n_ - 1, "the anchor lies outside the payload");
        if (!anchor) {
            Reals sizes;
            for (const Pilot& p : pilots_)
                sizes.push_back(std::sqrt(std::norm(p.raw)));
            const double usual = median(sizes);
            Complex turn;
            for (int i = 0; i < int(pilots_.size()); ++i) {
                Pilot& p = pilots_[i]; // for the first fit, one under a burst is cut to size
                if (sizes[i] > 3 * usual)
                    p.raw *= usual / std::exchange(sizes[i], usual);
                p.seen = p.raw * std::conj(p.known);
                turn += i < used_ ? 0 : p.seen * std::conj(pilots_[i - used_].seen);
            }
            rate = std::arg(turn) * pilots_.size() / used_ / n_, size = sum(sizes) / sizes.size();
            std::fill_n(linear.mutable_data(), used_, 0);
            for (int row = 0; row < n_; ++row)
                phases_[row] = rate * time(row);
            compare();
            for (const Pilot& p : pilots_)
                linear.mutable_data()[p.tone] += p.seen * std::conj(p.known);
        }
        constexpr int fine = 8; // steps to a sample, in the search for the delay
        const Dense<Complex> profile = modem_.to_delays(linear, fine);
        const auto less = [](Complex a, Complex b) { return std::norm(a) < std::norm(b); };
        const auto* best = std::max_element(profile.data(), profile.data() + profile.size(), less);
        const double delay = std::remainder(double(best - profile.data()) / fine, modem_.n_tones);
        size = std::max(anchor ? std::abs(*best) / used_ : size, least);
        for (Sample& value : tones_)
            value *= float(1 / size);
        for (Pilot& p : pilots_)
            p.raw /= size;
        slopes_.assign(n_, -2 * M_PI * delay);
        if (anchor)
            period_ = std::get<2>(*anchor), rate = best_rate(std::arg(*best));
        for (int row = 0; row < n_; ++row)
            phases_[row] = std::arg(*best) + rate * time(row);
        return size;
    }

    // Half a step, in radians at the payload's ends, takes no usual image for another. The range
    // is five deviations of what the sounding leaves at the least SNR that can fold.
    double best_rate(double phase) const
    {
        const double step = 0.3 / middle_;
        const int most = int(std::ceil(0.04 / step));
        Reals misses(2 * most + 1);
        for (const Pilot& p : pilots_) {
            const double angle = phase + slopes_[0] * frequency(p.tone);
            const Complex by = std::polar(1.0, -step * time(p.row));
            Complex seen = p.raw * std::polar(1.0, most * step * time(p.row) - angle);
            for (double& miss : misses)
                miss += std::norm(seen - nearest(p, seen)), seen *= by;
        }
        return step * (std::min_element(misses.begin(), misses.end()) - misses.begin() - most);
    }

    void compare()
    {
        for (std::size_t first = 0; first < pilots_.size(); first += n_lanes) {
            const int count = int(std::min<std::size_t>(n_lanes, pilots_.size() - first));
            Pilot* const p = &pilots_[first];
            float cycles[n_lanes] = {};
            for (int k = 0; k < count; ++k)
                cycles[k] = in_cycles(phases_[p[k].row] + slopes_[p[k].row] * frequency(p[k].tone));
            const Pair turn = turn_of(-Simd<float>::load(cycles));
            for (int k = 0; k < count; ++k)
                p[k].seen = p[k].raw * Complex(turn.get(k)), p[k].sent = nearest(p[k], p[k].seen);
        }
    }

    // The tones from t on.
    Pair turned_back(int row, int t) const
    {
        const float slope = float(slopes_[row] * (0.5 / M_PI));
        return load_pairs(tones_.data() + row * used_ + t, used_ - t) *
               turn_of(-in_cycles(phases_[row]) - slope * Simd<float>::load(&frequencies_[t]));
    }

    // Most tones share one variance, but one under a spur keeps its own, and spoils no other's.
    // Returns the variances as they would be with no spur or burst.
    Reals find_gains()
    {
        Reals energy(used_, 1e-9), scatter(used_), usual, shared, doubts;
        const double freedom = double(pilots_.size()) / used_ - 1;
        gains_.assign(used_, 0);
        for (const Pilot& p : pilots_)
            if (!hit_[p.row])
                gains_[p.tone] += p.seen * std::conj(p.sent), energy[p.tone] += std::norm(p.sent);
        for (int t = 0; t < used_; ++t)
            gains_[t] /= energy[t];
        for (const Pilot& p : pilots_)
            scatter[p.tone] += !hit_[p.row] * std::norm(p.seen - gains_[p.tone] * p.sent) / freedom;
        // Noise passes it on 1 tone in 5,000.
        const double limit = (1 + 12 / std::pow(freedom, 0.6)) * median(scatter);
        for (double each : scatter)
            usual.push_back(std::min(each, limit));
        const double mean = sum(usual) / used_;
        for (int t = 0; t < used_; ++t) {
            shared.push_back((near(usual, t, 0.2) + 2 * mean) / 3 + 1e-9);
            variances_[t] = scatter[t] > limit ? scatter[t] + 1e-9 : shared[t];
            doubts.push_back(variances_[t] / energy[t]);
        }
        shrink(gains_, doubts);
        return shared;
    }

    // Rows in which most pilots, and at least two, are far off. Noise marks one in a million.
    bool find_bursts(const Reals& usual)
    {
        Reals far(n_);
        for (const Pilot& p : pilots_)
            far[p.row] += std::norm(p.seen - gains_[p.tone] * p.sent) > 8 * usual[p.tone];
        for (int row = 0; row < n_; ++row)
            hit_[row] |= far[row] > std::max(0.5 * pilots_.size() / n_, 1.0);
        return std::count(hit_.begin(), hit_.end(), true);
    }

    // Fits the pilots: first a rate, then the rest. The noisier they are, the longer the window.
    // It is the best for a phase that walks at random, and half as wide again as it is used twice.
    void follow()
    {
        Pulls pulls(n_);
        double moment = 0, inertia = 1e-30, total = 1e-9;
        for (const Pilot& p : pilots_) {
            const Complex expected = gains_[p.tone] * p.sent;
            Complex pull{(p.seen * std::conj(expected)).imag(), std::norm(expected)};
            pull *= !hit_[p.row] / variances_[p.tone];
            moment += pull.real() * time(p.row), total += pull.imag();
            inertia += pull.imag() * time(p.row) * time(p.row);
            for (Complex& each : pulls[p.row])
                each += pull, pull *= frequency(p.tone);
        }
        for (int row = 0; row < n_; ++row) {
            const double step = moment / inertia * time(row);
            phases_[row] += step;
            for (Complex& pull : pulls[row])
                pull -= pull.imag() * step;
        }
        const double width = 1 + 1.5 / std::sqrt(2 * walk_ * modem_.stride * total / n_);
        Reals window;
        for (int apart = 0; apart < std::min<double>(4 * width, n_); ++apart)
            window.push_back(std::exp(-apart / width));
        fit(pulls, window);
    }

    // In version 1, a weak tone's points are moved ten times as far out as the constellation, where
    // a small phase error carries them over a boundary. So it fits the regions of all decisions.
    void polish()
    {
        using S = Simd<float>;
        const int width = int(frequencies_.size());
        std::vector<Sample> known(n_ * width);
        std::vector<float> weights(width);
        for (const Pilot& p : pilots_)
            known[p.row * width + p.tone] = Sample(p.known);
        for (int t = 0; t < used_; ++t)
            weights[t] = float(std::norm(gains_[t]) / variances_[t]);
        Pulls pulls(n_);
        for (int row = 0; row < n_; ++row) {
            Pair sums[3];
            for (int t = 0; t < used_; t += n_lanes) {
                const Pair value = turned_back(row, t);
                const Pair pilot = load_pairs(&known[row * width + t], n_lanes);
                Pair pull = pick(dot(pilot, pilot) > 0, Pair{(value * conj(pilot)).y, all_of(1)},
                                 regions_->pull(value));
                pull = S::load(&weights[t]) * pull;
                for (Pair& each : sums)
                    each = each + pull, pull = S::load(&frequencies_[t]) * pull;
            }
            for (int k = 0; k < 3; ++k)
                pulls[row][k] = {S::sum(sums[k].x), S::sum(sums[k].y)};
        }
        Reals window(1100 / (2 * modem_.stride) + 1); // Hann's, over 1,100 samples
        for (std::size_t apart = 0; apart < window.size(); ++apart)
            window[apart] = std::pow(std::cos(M_PI / 2 * apart / window.size()), 2);
        fit(pulls, window);
    }

    // One Gauss-Newton step: a phase for each row, smoothed by half a `window` on either side;
    // then a slope, then its drift.
    void fit(const Pulls& pulls, const Reals& window)
    {
        const int n = n_, reach = int(window.size()) - 1;
        Complex level, moment; // of what is left across the tones, and of its stiffness
        double inertia = 1e-30;
        for (int row = 0; row < n; ++row) {
            Complex smooth(0, 1e-30);
            for (int k = std::max(row - reach, 0); k < std::min(row + reach + 1, n); ++k)
                smooth += window[std::abs(k - row)] * pulls[k][0];
            const double step = smooth.real() / smooth.imag();
            phases_[row] += step;
            certainty_ = row == n / 2 ? smooth.imag() : certainty_;
            const Complex left{pulls[row][1].real() - pulls[row][1].imag() * step,
                               pulls[row][2].imag() + 1e-30};
            level += left, moment += left * time(row);
            inertia += left.imag() * time(row) * time(row);
        }
        const double slope = level.real() / level.imag();
        for (int row = 0; row < n; ++row)
            slopes_[row] += slope + (moment.real() - moment.imag() * slope) / inertia * time(row);
    }

    const Modem modem_;
    const int used_, n_;
    const double walk_;
    const std::optional<RegionFit> regions_;
    std::vector<Sample> tones_;
    std::vector<float> frequencies_;
    double middle_ = 0, period_ = 0; // the row that the guess is for; of the images, or 0
    Complexes gains_;
    Reals variances_;               // of each tone's noise and interference, before equalising
    std::vector<std::uint8_t> hit_; // by a burst, for each row
    std::vector<Pilot> pilots_;
    Reals phases_, slopes_; // radians, for each row: at tone 0, and for a cycle a sample
    double certainty_ = 0; // the weight behind a row's phase
};
