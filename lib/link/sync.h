// Finds a frame's preamble, and measures carrier, clock and delay on an OFDM sounding.
#pragma once
#include "link/ofdm.h"

// Tries each start of known chips, `spacing` samples apart, whose conjugates are [piece][chip].
// Only a piece adds up coherently. Gives the start at which they have the largest share of the
// energy, that share, and a value with the turn from one piece to the next.
inline py::tuple best_match(const Dense<Sample>& samples, const Dense<Sample>& chips, int spacing)
{
    require(chips.ndim() == 2 && spacing > 0, "expected [piece][chip], and a spacing");
    const py::ssize_t starts = samples.size() - (chips.size() - 1) * spacing, each = chips.shape(1);
    std::tuple<py::ssize_t, float, Sample> best{};
    for (py::ssize_t first = 0; first < starts; first += n_lanes) {
        Floats matched{}, energy{};
        Pair turn, last;
        for (py::ssize_t piece = 0, chip = 0; piece < chips.shape(0); ++piece) {
            Pair sum;
            for (; chip < (piece + 1) * each; ++chip) {
                const Pair x = load_pairs(samples.data() + first + chip * spacing, starts - first);
                sum = sum + chips.data()[chip] * x, energy += dot(x, x);
            }
            turn = piece % 2 ? turn + sum * conj(last) : turn;
            matched += dot(sum, sum), last = sum;
        }
        const Floats shares = matched / (float(each) * energy + 1e-37f);
        for (int lane = 0; lane < n_lanes; ++lane)
            if (shares[lane] > std::get<1>(best))
                best = {first + lane, shares[lane], turn.get(lane)};
    }
    return py::cast(best);
}

// Finds an OFDM preamble by its period, which echoes and carrier offsets leave intact. It tries
// `step` starts, after the first 1 + `before` samples. Gives the middle one of those at which
// `count` + 1 periods match, counted from the step's first; and the carrier offset mod 1 / period.
inline std::optional<std::pair<int, double>> find_preamble(const Dense<Sample>& samples, int period,
                                                           int count, int prefix, int step)
{
    constexpr double threshold = 0.55; // noise crosses it once in 1e12 samples; a preamble at 1 dB
    const int n = int(samples.size()) - 1, length = count * period, before = length + 2 * period;
    const int span = (count + prefix / period + 3) * period; // from a first sign to the peak
    require(period > 0 && count > 1 && prefix >= 0 && n >= step + span + 3 * before - 2 * period,
            "there are too few samples to search");
    const auto change = [x = samples.data()](int i) { return Complex(x[i + 1] - x[i]); }; // no DC
    std::vector<double> energies(n + 1); // running sums
    std::vector<Complex> matches(n + 1);
    for (int i = 0; i < n; ++i) {
        energies[i + 1] = energies[i] + std::norm(change(i));
        matches[i + 1] = matches[i] + change(std::min(i + period, n - 1)) * std::conj(change(i));
    }
    const auto match = [&](int i) { return matches[i + length] - matches[i]; };
    const auto rise = [&](int i) { // a steady tone is periodic too, but it was there before
        const double size = std::min(std::norm(match(i)), std::norm(match(i) - match(i - before)));
        const double energy = energies[i + length + period] - energies[i];
        return std::sqrt(size) > threshold * count / (count + 1) * energy + 1e-30 ? size : 0;
    };
    int peak = before;
    while (!rise(peak))
        if ((peak += period) >= before + step)
            return {};
    for (int i = peak, end = peak + span; i < end; i += period)
        peak = rise(i) > rise(peak) ? i : peak;

    // The match is level from the last echo's start until the first echo runs out.
    const int reach = std::min(prefix + 2 * period, before);
    double highest = 0, places = 0, level = 0;
    for (int i = peak - reach; i <= peak + reach; ++i)
        highest = std::max(highest, std::norm(match(i)));
    for (int i = peak - reach; i <= peak + reach; ++i)
        if (std::norm(match(i)) > 0.9 * 0.9 * highest)
            places += i - (peak - reach), ++level;
    const int middle = peak - reach + int(std::rint(places / level)), lag = count / 2 * period;
    const double offset = std::arg(match(middle)) / (2 * M_PI * period);
    Complex turn; // between the halves, which resolve it more finely
    for (int i = middle; i + lag < middle + length + period; ++i)
        turn += change(i + lag) * std::conj(change(i));
    return {{middle - before, offset + std::arg(turn * turn_of(-offset * lag)) / (2 * M_PI * lag)}};
}

// From a symbol's tones and those of its repeat: the carrier's turn in radians, the slope of that
// over the frequency, and the slope's variance.
inline py::tuple drift(const Modem& m, const Dense<Complex>& first, const Dense<Complex>& again)
{
    require(first.size() == m.used && again.size() == m.used, "expected two symbols");
    const auto product = [&](int t) { return again.data()[t] * std::conj(first.data()[t]); };
    const auto weight = [&](int t) { return std::sqrt(std::norm(product(t))); };
    const auto sum = [&](auto term) {
        auto terms = term(0);
        for (int t = 1; t < m.used; ++t)
            terms += term(t);
        return terms;
    };
    const double turn = std::arg(sum(product)), total = sum(weight) + 1e-300;
    const Complex back = std::polar(1.0, -turn);
    const double centre = sum([&](int t) { return weight(t) * m.frequency(t); }) / total;
    const auto lever = [&](int t) { return m.frequency(t) - centre; };
    const auto pull = [&](int t) { return (product(t) * back).imag() * lever(t); };
    const auto stiffness = [&](int t) { return weight(t) * lever(t) * lever(t); };
    const double spread = sum(stiffness) + 1e-300, slope = sum(pull) / spread;
    const double scatter = sum([&](int t) { return std::pow(pull(t) - slope * stiffness(t), 2); });
    return py::make_tuple(turn - slope * centre, slope, scatter / spread / spread);
}

// The radians from one tone to the next, by which a channel [used tone][antenna] leads the last.
inline double slope_between(const Modem& m, const Dense<Complex>& last, const Dense<Complex>& now)
{
    require(now.size() == last.size() && now.size() % m.used == 0, "expected two channels");
    std::vector<Complex> products(m.used);
    for (py::ssize_t t = 0, i = 0, antennas = now.size() / m.used; t < m.used; ++t)
        for (int a = 0; a < antennas; ++a, ++i)
            products[t] += now.data()[i] * std::conj(last.data()[i]);
    double radians = 0;
    for (const int lag : {1, m.half / 2}) { // the first resolves the turns; the second is precise
        Complex match;
        for (const int side : {0, m.half})
            for (int t = side; t + lag < side + m.half; ++t)
                match += products[t + lag] * std::conj(products[t]);
        radians += std::arg(match * std::polar(1.0, -radians * lag)) / lag;
    }
    return radians;
}
