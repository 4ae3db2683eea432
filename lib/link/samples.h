// What is done to every sample of a stream, with consecutive samples in the SIMD lanes.
#pragma once
#include "arrays.h"
#include "simd/functions.h"

// `function(values, index of the first, how many are left)` on all of them.
template <class Function>
Dense<Sample> mapped(const Dense<Sample>& samples, Function function)
{
    Dense<Sample> result(shape_of(samples));
    Sample* const to = result.mutable_data();
    for (py::ssize_t i = 0, left = samples.size(); left > 0; i += n_lanes, left -= n_lanes)
        store_pairs(function(load_pairs(samples.data() + i, left), i, left), to + i, left);
    return result;
}

// Times exp(i * radians).
inline Dense<Sample> turned(const Dense<Sample>& samples, const Dense<double>& radians)
{
    require(radians.size() == samples.size(), "each sample needs an angle");
    return mapped(samples, [angles = radians.data()](Pair value, py::ssize_t i, py::ssize_t left) {
        float cycles[n_lanes] = {};
        for (int lane = 0, count = int(std::min<py::ssize_t>(n_lanes, left)); lane < count; ++lane)
            cycles[lane] = in_cycles(angles[i + lane]);
        return value * turn_of(Simd<float>::load(cycles));
    });
}

// I and Q each go to the nearest of 2^bits values, `step` apart and symmetric about zero.
inline Dense<Sample> quantise(const Dense<Sample>& samples, int bits, double step)
{
    const auto rounded = [half = std::ldexp(0.5f, bits), step](Floats v) {
        return (floor_of(within(v * float(1 / step), -half, half - 1)) + 0.5f) * float(step);
    };
    return mapped(samples, [=](Pair v, auto...) { return Pair{rounded(v.x), rounded(v.y)}; });
}

// x / (1 + |x / saturation|^2p)^(1 / 2p), as a hard clip times a knee, which cannot overflow.
inline Dense<Sample> rapp(const Dense<Sample>& samples, double saturation, float p)
{
    return mapped(samples, [=](Pair value, auto...) {
        const Pair drive = float(1 / saturation) * value;
        const Floats square = larger(dot(drive, drive), all_of(1e-30f));
        const Floats top = larger(square, all_of(1)), near = smaller(square, 1 / top);
        if (p == 2 || std::isinf(p)) // the usual amplifiers need only roots
            return inverse_root(p == 2 ? top * root(1 + near * near) : top) * value;
        const Floats knee = weight_of(log_of(1 + weight_of(-p * log_of(near))) * (0.5f / p));
        return inverse_root(top) * knee * value;
    });
}

// The filtered signal at any times, in samples; beyond its ends it is 0. The bank holds the filter
// at each fraction of a sample, [phase][tap], with the time at or just after its middle tap.
inline Dense<Sample> sample_at(const Dense<Sample>& signal, const Dense<double>& times,
                               const Dense<float>& bank)
{
    using S = Simd<float>;
    require(bank.ndim() == 2 && bank.size() > 0 && bank.size() < 1 << 24 &&
                bank.shape(1) % n_lanes == 0 && signal.size() < 1 << 30,
            "the bank must be [phase][tap], with a multiple of 16 taps");
    const int phases = int(bank.shape(0)), taps = int(bank.shape(1)), n = int(signal.size());
    Matrix<float> parts(2, n + 3 * taps);
    for (int i = 0, lead = taps + taps / 2; i < n; i += n_lanes) {
        const Pair value = load_pairs(signal.data() + i, n - i);
        S::store(parts[0] + lead + i, value.x), S::store(parts[1] + lead + i, value.y);
    }
    Dense<Sample> result(shape_of(times));
    for (py::ssize_t first = 0, left = times.size(); left > 0; first += n_lanes, left -= n_lanes) {
        const int count = int(std::min<py::ssize_t>(n_lanes, left));
        int starts[n_lanes] = {}, filters[n_lanes] = {};
        for (int lane = 0; lane < count; ++lane) {
            const double time = std::max(0.0, times.data()[first + lane] + taps); // 0 for NaN
            const double steps = std::rint(std::min<double>(time, n + 2 * taps) * phases);
            starts[lane] = int((steps + 0.5) * (1.0 / phases));
            filters[lane] = int(steps - double(starts[lane]) * phases) * taps;
        }
        Floats x[n_lanes], y[n_lanes];
#pragma GCC unroll 16
        for (int lane = 0; lane < n_lanes; ++lane) {
            Pair sum;
            for (int k = 0, at = starts[lane]; k < taps; k += n_lanes, at += n_lanes)
                sum = sum + S::load(bank.data() + filters[lane] + k) *
                                Pair{S::load(parts[0] + at), S::load(parts[1] + at)};
            x[lane] = sum.x, y[lane] = sum.y;
        }
        store_pairs({S::sum_each(x), S::sum_each(y)}, result.mutable_data() + first, left);
    }
    return result;
}

// Streams [input][sample] through taps [delay][output][input], where all the taps meet samples.
inline Dense<Sample> convolve(const Dense<Sample>& taps, const Dense<Sample>& streams)
{
    require(taps.ndim() == 3 && taps.size() && streams.ndim() == 2 &&
                taps.shape(2) == streams.shape(0) && taps.shape(0) <= streams.shape(1) + 1,
            "the taps do not fit the streams");
    const py::ssize_t reach = taps.shape(0) - 1, outputs = taps.shape(1), inputs = taps.shape(2);
    const py::ssize_t length = streams.shape(1), n = length - reach;
    Dense<Sample> result({outputs, n});
    const auto release = release_if(n * taps.size() > 1000000);
    for (py::ssize_t i = 0; i < n; i += n_lanes)
        for (py::ssize_t out = 0; out < outputs; ++out) {
            Pair sum;
            for (py::ssize_t in = 0; in < inputs; ++in) {
                const Sample* tap = taps.data() + out * inputs + in;
                for (py::ssize_t k = reach; k >= 0; --k, tap += outputs * inputs)
                    sum = sum + *tap * load_pairs(streams.data() + in * length + i + k, n - i);
            }
            store_pairs(sum, result.mutable_data() + out * n + i, n - i);
        }
    return result;
}

// The sums of the samples, of a tone, of the samples times its conjugate, and of their squares.
inline py::tuple sum_with_tone(const Dense<Sample>& samples, double frequency)
{
    using S = Simd<double>;
    PairOf<double> tone, sums[4];
    for (int lane = 0; lane < S::lanes; ++lane)
        tone.set(lane, turn_of(frequency * lane));
    const Complex step = turn_of(frequency * S::lanes);
    for (py::ssize_t i = 0, n = samples.size(); i < n; i += S::lanes, tone = step * tone) {
        double parts[2 * S::lanes] = {};
        const float* from = reinterpret_cast<const float*>(samples.data() + i);
        n - i < S::lanes ? std::copy_n(from, 2 * (n - i), parts)
                         : std::copy_n(from, 2 * S::lanes, parts); // a constant count vectorises
        PairOf<double> value;
        S::split(parts, value.x, value.y);
        sums[0] = sums[0] + value, sums[1] = sums[1] + pick(S::positions(0) < n - i, tone, {});
        sums[2] = sums[2] + value * conj(tone), sums[3].x += dot(value, value);
    }
    const auto total = [&](int k) { return Complex(S::sum(sums[k].x), S::sum(sums[k].y)); };
    return py::make_tuple(total(0), total(1), total(2), total(3).real());
}
