// OFDM symbols to and from samples, with one symbol in each SIMD lane.
#pragma once
#include "arrays.h"
#include "link/fft.h"

// A symbol is a ramp, a prefix and `n_tones` samples; `stride` in all. The `half` tones on each
// side of tone 0 are used, and arrays hold them in places from the lowest up.
struct Modem {
    const int n_tones, half, used, stride, ramp;

    Modem(int n, int half, int stride, int ramp)
        : n_tones(n), half(half), used(2 * half), stride(stride), ramp(ramp)
    {
        require(n >= 16 && n <= 65536 && !(n & (n - 1)) && half >= 4 && half < n / 2 && ramp >= 0 &&
                    ramp <= stride - n && stride <= 2 * n,
                "these are no OFDM symbols");
    }

    int tone_at(int place) const { return place - half + (place >= half); }
    double frequency(int place) const { return double(tone_at(place)) / n_tones; }

    // Of a bin of an FFT with this many. Those that are not used share the place after the last.
    int place_of(int bin, int bins) const
    {
        return bin >= bins - half ? bin - bins + half : bin && bin <= half ? bin + half - 1 : used;
    }

    int antennas_in(const Dense<Sample>& tones) const
    {
        require(tones.ndim() == 3 && tones.size() && tones.size() < 1 << 28 &&
                    tones.shape(1) == used,
                "tones must be [symbol][used tone][antenna]");
        return int(tones.shape(2));
    }

    // Into samples [antenna][sample]. A symbol's first ramp is added to what is there, and a last
    // one follows the last symbol. Returns a bound on the magnitudes.
    float modulate(const Dense<Sample>& tones, float gain, const py::object& out, int at) const
    {
        auto samples = in_place(out);
        const int n = n_tones, antennas = antennas_in(tones), size = used * antennas;
        const int total = int(tones.shape(0)), lead = stride - n;
        require(samples.ndim() == 2 && samples.shape(0) == antennas && at >= 0 &&
                    at <= samples.shape(1) - tones.shape(0) * stride - ramp,
                "the symbols do not fit the samples");
        std::vector<float> rise(ramp);
        for (int i = 0; i < ramp; ++i)
            rise[i] = float(std::pow(std::sin(M_PI / 2 * (i + 0.5) / ramp), 2));
        LaneFft fft(n);
        std::vector<Pair> in(size + antennas), body(n);
        Floats largest{};
        for (int first = 0; first < total; first += n_lanes) {
            const int count = std::min(n_lanes, total - first);
            to_lanes([&](int lane) { return tones.data() + (first + lane % count) * size; }, size,
                     in.data());
            for (int a = 0; a < antennas; ++a) {
                fft.inverse([&](int bin) { return gain * in[place_of(bin, n) * antennas + a]; },
                            [&](int i, const Pair& value) {
                                body[i] = value, largest = larger(largest, dot(value, value));
                            });
                Sample* to = samples.mutable_data(a, at + py::ssize_t(first) * stride);
                from_lanes(body.data(), n, count, to + lead, stride);
                for (int lane = 0; lane < count; ++lane, to += stride) {
                    std::copy(to + n + ramp, to + n + lead, to + ramp);
                    for (int i = 0; i < ramp; ++i) {
                        to[i] += rise[i] * to[n + i];
                        to[stride + i] = rise[ramp - 1 - i] * to[lead + i];
                    }
                }
            }
        }
        return std::sqrt(largest_of(largest));
    }

    // To [symbol][used tone], from windows that start at `start`, which need not be whole.
    Dense<Sample> demodulate(const Dense<Sample>& samples, double start, double clock_error,
                             int total, double carrier_offset, Sample dc) const
    {
        const double spacing = stride * (1 + clock_error);
        require(total >= 1 && start >= 0 && spacing > 0 &&
                    start + (total - 1) * spacing + n_tones < double(samples.size()) + 0.4,
                "the windows do not fit the samples");
        Dense<Sample> tones({total, used});
        std::vector<Sample> carrier(n_tones);
        Complex turn = std::sqrt(used) / n_tones, step = turn_of(-carrier_offset);
        for (int i = 0; i < n_tones; ++i, turn *= step)
            carrier[i] = Sample(turn);
        LaneFft fft(n_tones);
        std::vector<Pair> in(n_tones), out(used + 1);
        const Pair steady{all_of(dc.real()), all_of(dc.imag())};
        for (int first = 0; first < total; first += n_lanes) {
            const int count = std::min(n_lanes, total - first);
            Floats cycles{}, delays{};
            const auto window = [&](int lane) {
                const double exact = start + (first + lane % count) * spacing;
                const double whole = std::rint(exact), turns = -carrier_offset * whole;
                cycles[lane] = float(turns - std::rint(turns)), delays[lane] = float(exact - whole);
                return samples.data() + py::ssize_t(whole);
            };
            to_lanes(window, n_tones, in.data());
            fft.forward([&](int i) { return carrier[i] * (in[i] - steady); },
                        [&](int bin, const Pair& value) { out[place_of(bin, n_tones)] = value; });
            const Pair each = turn_of(delays / float(n_tones));
            Pair up = turn_of(cycles), down = up;
            for (int k = 0; k < half; ++k) {
                out[half + k] = out[half + k] * (up = up * each);
                out[half - 1 - k] = out[half - 1 - k] * (down = down * conj(each));
            }
            from_lanes(out.data(), used, count, tones.mutable_data(first), used);
        }
        return tones;
    }

    // From [used tone][antenna] to [delay][antenna], with `steps` delays to a sample.
    Dense<Complex> to_delays(const Dense<Complex>& gains, int steps) const
    {
        require(gains.ndim() == 2 && gains.shape(0) == used && steps > 0 && steps < 64 &&
                    !(steps & (steps - 1)),
                "expected [used tone][antenna], and a power of two");
        const int n = steps * n_tones;
        return columns(gains, n, n, [&](int bin) { return place_of(bin, n); },
                       [](int i) { return i; });
    }

    // The reverse, from whole delays. An inverse FFT does it, with the bins read backwards.
    Dense<Complex> to_tones(const Dense<Complex>& taps) const
    {
        require(taps.ndim() == 2, "expected [tap][antenna]");
        if (taps.shape(0) > n_tones)
            throw py::value_error(py::str("a channel has {} taps, more than the {} tones")
                                      .format(taps.shape(0), n_tones));
        return columns(taps, n_tones, used, [](int i) { return i; },
                       [&](int bin) { return place_of(-bin & (n_tones - 1), n_tones); });
    }

private:
    // An inverse FFT of each column. The functions give an index's row, which need not exist.
    template <class From, class To>
    static Dense<Complex> columns(const Dense<Complex>& given, int n, int rows, From from, To to)
    {
        using Wide = PairOf<double>;
        const int width = int(given.shape(1)), length = int(given.shape(0));
        Dense<Complex> result({rows, width});
        LaneFft<double> fft(n);
        std::vector<Wide> in(n), out(n);
        for (int first = 0; first < width; first += Simd<double>::lanes) {
            const int count = std::min(Simd<double>::lanes, width - first);
            for (int i = 0; i < length; ++i)
                for (int lane = 0; lane < count; ++lane)
                    in[i].set(lane, given.data()[i * width + first + lane]);
            fft.inverse([&](int i) { return in[from(i)]; }, [&](int i, Wide v) { out[to(i)] = v; });
            Complex* row = result.mutable_data() + first;
            for (int i = 0; i < rows; ++i, row += width)
                for (int lane = 0; lane < count; ++lane)
                    row[lane] = out[i].get(lane);
        }
        return result;
    }
};
