// OFDM's inner loops. The transforms are short, so one lies in each SIMD lane, and moving the
// samples in and out is fused with prefixes, ramps and carrier. A library's FFT needs a pass over
// memory for each of those, and they cost several times the transform.
#pragma once
#include "link/interface.h"
#include "simd/pairs.h"

inline Complex turn_of(double cycles) { return std::polar(1.0, 2 * M_PI * cycles); }

// Values go in by `at`, which reverses the bits of their index, and come out in order.
class LaneFft {
public:
    LaneFft(int n, int sign) : n_(n), sign_(sign), data_(n), reversed_(n), twiddles_(n)
    {
        const Complex step = turn_of(double(sign) / n);
        Complex twiddle = 1;
        for (int k = 0; k < n; ++k, twiddle = times(twiddle, step))
            twiddles_[k] = Sample(twiddle);
        for (int k = 1; k < n; ++k)
            reversed_[k] = reversed_[k / 2] / 2 + k % 2 * (n / 2);
    }

    void clear() { std::fill(data_.begin(), data_.end(), Pair{}); }
    Pair& at(int index) { return data_[reversed_[index]]; }

    // Radix 4, after one pass of radix 2 if the length needs it.
    const Pair* run()
    {
        Pair* const data = data_.data();
        int span = 1;
        if (__builtin_ctz(n_) % 2) {
            for (int i = 0; i < n_; i += 2) {
                const Pair a = data[i], b = data[i + 1];
                data[i] = a + b, data[i + 1] = a - b;
            }
            span = 2;
        }
        for (; span < n_; span *= 4) {
            const int up = sign_ > 0 ? span : 3 * span, step = n_ / 4 / span;
            for (Pair* p = data; p < data + n_; p += 4 * span)
                butterfly(p, span, up, p[span], p[2 * span], p[3 * span]);
            for (int k = 1; k < span; ++k) {
                const Sample w1 = twiddles_[k * step], w2 = twiddles_[2 * k * step];
                const Sample w3 = twiddles_[3 * k * step];
                for (int i = k; i < n_; i += 4 * span) {
                    Pair* p = data + i;
                    butterfly(p, span, up, w2 * p[span], w1 * p[2 * span], w3 * p[3 * span]);
                }
            }
        }
        return data;
    }

private:
    // `up` is the output that gets the difference turned by +i.
    [[gnu::always_inline]] static void butterfly(Pair* p, int span, int up, const Pair& b,
                                                 const Pair& c, const Pair& d)
    {
        const Pair even = p[0] + b, odd = p[0] - b, sum = c + d, turned{d.y - c.y, c.x - d.x};
        p[0] = even + sum, p[2 * span] = even - sum;
        p[up] = odd + turned, p[4 * span - up] = odd - turned;
    }

    const int n_, sign_;
    std::vector<Pair> data_;
    std::vector<int> reversed_;
    std::vector<Sample> twiddles_;
};

inline float modulate(const Modulation& job)
{
    const Grid grid = job.grid;
    const int n = grid.n_tones, used = 2 * grid.half, lead = job.stride - n;
    std::vector<float> rise(job.ramp);
    for (int i = 0; i < job.ramp; ++i)
        rise[i] = float(std::pow(std::sin(M_PI / 2 * (i + 0.5) / job.ramp), 2));
    LaneFft fft(n, +1);
    Floats largest{};
    // A lane is a symbol of an antenna, with the antenna changing fastest.
    for (int first = 0, total = job.count * job.n_antennas; first < total; first += n_lanes) {
        const int count = std::min(n_lanes, total - first);
        fft.clear();
        int from[n_lanes];
        for (int lane = 0; lane < count; ++lane) {
            const int symbol = (first + lane) / job.n_antennas;
            from[lane] = symbol * (used - 1) * job.n_antennas + first + lane;
        }
        for (int place = 0; place < used; ++place) {
            Pair& to = fft.at(grid.tone_at(place) & (n - 1));
            for (int lane = 0; lane < count; ++lane)
                to.set(lane, job.gain * job.tones[from[lane] + place * job.n_antennas]);
        }
        const Pair* out = fft.run();
        for (int i = 0; i < n; ++i)
            largest = larger(largest, dot(out[i], out[i]));
        for (int lane = 0; lane < count; ++lane) {
            const int symbol = (first + lane) / job.n_antennas;
            Sample* to = job.samples + (first + lane) % job.n_antennas * job.row_length +
                         symbol * job.stride;
            for (int i = 0; i < n; ++i)
                to[lead + i] = out[i].get(lane);
            std::copy(to + n + job.ramp, to + n + lead, to + job.ramp);
            for (int i = 0; i < job.ramp; ++i) {
                to[i] += rise[i] * to[n + i];
                to[job.stride + i] = rise[job.ramp - 1 - i] * to[lead + i];
            }
        }
    }
    float square = 0;
    for (int lane = 0; lane < n_lanes; ++lane)
        square = std::max(square, largest[lane]);
    return std::sqrt(square);
}

// Multiplies one symbol's used tones by the turn of `cycles + delay * tone / n_tones`.
inline void turn_tones(const Grid& grid, Sample* tones, double cycles, double delay)
{
    const Complex step = turn_of(delay / grid.n_tones);
    Complex up = turn_of(cycles), down = up;
    for (int k = 0; k < grid.half; ++k) {
        up = times(up, step), down = times(down, std::conj(step));
        tones[grid.half + k] = times(tones[grid.half + k], Sample(up));
        tones[grid.half - 1 - k] = times(tones[grid.half - 1 - k], Sample(down));
    }
}

inline void demodulate(const Demodulation& job)
{
    const Grid grid = job.grid;
    const int n = grid.n_tones, used = 2 * grid.half;
    std::vector<Sample> carrier(n);
    const Complex step = turn_of(-job.carrier_offset);
    Complex turn = job.gain;
    for (int i = 0; i < n; ++i, turn = times(turn, step))
        carrier[i] = Sample(turn);
    LaneFft fft(n, -1);
    for (int first = 0; first < job.count; first += n_lanes) {
        const int count = std::min(n_lanes, job.count - first);
        const auto exact = [&](int lane) { return job.first + (first + lane) * job.spacing; };
        for (int lane = 0; lane < count; ++lane) {
            const Sample* from = job.samples + std::llround(exact(lane));
            for (int i = 0; i < n; ++i)
                fft.at(i).set(lane, times(from[i] - job.dc, carrier[i]));
        }
        const Pair* out = fft.run();
        for (int lane = 0; lane < count; ++lane) {
            Sample* to = job.tones + (first + lane) * used;
            for (int place = 0; place < used; ++place)
                to[place] = out[grid.tone_at(place) & (n - 1)].get(lane);
            const double whole = double(std::llround(exact(lane)));
            turn_tones(grid, to, -job.carrier_offset * whole, exact(lane) - whole);
        }
    }
}

inline ToneSums sum_with_tone(const Sample* samples, std::size_t count, double frequency)
{
    constexpr std::size_t side_by_side = 8; // or each turn would wait for the last
    Complex tones[side_by_side];
    for (std::size_t k = 0; k < side_by_side; ++k)
        tones[k] = turn_of(frequency * double(k));
    const Complex step = turn_of(frequency * side_by_side);
    ToneSums sums{};
    for (std::size_t i = 0; i < count; ++i) {
        const Complex value(samples[i]), tone = tones[i % side_by_side];
        sums.samples += value;
        sums.tone += tone;
        sums.product += times(value, std::conj(tone));
        sums.energy += value.real() * value.real() + value.imag() * value.imag();
        tones[i % side_by_side] = times(tone, step);
    }
    return sums;
}
