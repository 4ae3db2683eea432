// SPDX-License-Identifier: GPL-3.0-or-later
// OFDM's inner loops. The transforms are short, so one lies in each SIMD lane, and moving the
// samples in and out is fused with prefixes, ramps and carrier. A library's FFT needs a pass over
// memory for each of those, and they cost several times the transform.

using Sample = std::complex<float>;

// std::complex multiplies through a library call, for the sake of infinities.
template <class T>
std::complex<T> times(std::complex<T> a, std::complex<T> b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

inline Complex turn_of(double cycles) { return std::polar(1.0, 2 * M_PI * cycles); }

// The tone at a place among the used ones.
inline int tone_at(const Grid& grid, int place) { return place - grid.half + (place >= grid.half); }

// Radix 2. Values go in by `at`, which reverses the bits of their index, and come out in order.
class LaneFft {
    using S = Simd<float>;

public:
    static constexpr int lanes = S::lanes;

    LaneFft(int n, int sign) : n_(n), data_(n, 2 * lanes), reversed_(n), twiddles_(n / 2)
    {
        const Complex step = turn_of(double(sign) / n);
        Complex twiddle = 1;
        for (int k = 0; k < n / 2; ++k, twiddle = times(twiddle, step))
            twiddles_[k] = Sample(twiddle);
        for (int k = 1; k < n; ++k)
            reversed_[k] = reversed_[k / 2] / 2 + k % 2 * (n / 2);
    }

    void clear() { std::fill_n(data_[0], n_ * 2 * lanes, 0.0f); }
    float* at(int index) { return data_[reversed_[index]]; } // real parts, then imaginary ones
    Sample out(int index, int lane) const
    {
        return {data_[index][lane], data_[index][lanes + lane]};
    }

    void run()
    {
        for (int span = 1; span < n_; span *= 2)
            for (int k = 0; k < span; ++k) {
                const Sample w = twiddles_[k * (n_ / 2 / span)];
                for (int i = k; i < n_; i += 2 * span) {
                    float *a = data_[i], *b = data_[i + span];
                    const auto ax = S::load(a), ay = S::load(a + lanes);
                    const auto bx = S::load(b), by = S::load(b + lanes);
                    const auto x = bx * w.real() - by * w.imag(), y = bx * w.imag() + by * w.real();
                    S::store(a, ax + x), S::store(a + lanes, ay + y);
                    S::store(b, ax - x), S::store(b + lanes, ay - y);
                }
            }
    }

    float largest_square() const
    {
        S::Vec largest{};
        for (int i = 0; i < n_; ++i) {
            const auto x = S::load(data_[i]), y = S::load(data_[i] + lanes);
            const auto square = x * x + y * y;
            largest = square > largest ? square : largest;
        }
        float result = 0;
        for (int lane = 0; lane < lanes; ++lane)
            result = std::max(result, largest[lane]);
        return result;
    }

private:
    const int n_;
    Matrix<float> data_;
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
    float largest = 0;
    // A lane is a symbol of an antenna, with the antenna changing fastest.
    for (int first = 0, total = job.count * job.n_antennas; first < total; first += fft.lanes) {
        const int count = std::min(fft.lanes, total - first);
        fft.clear();
        int from[LaneFft::lanes];
        for (int lane = 0; lane < count; ++lane) {
            const int symbol = (first + lane) / job.n_antennas;
            from[lane] = symbol * (used - 1) * job.n_antennas + first + lane;
        }
        for (int place = 0; place < used; ++place) {
            float* to = fft.at(tone_at(grid, place) & (n - 1));
            for (int lane = 0; lane < count; ++lane) {
                const Sample value = job.tones[from[lane] + place * job.n_antennas];
                to[lane] = job.gain * value.real(), to[fft.lanes + lane] = job.gain * value.imag();
            }
        }
        fft.run();
        largest = std::max(largest, fft.largest_square());
        for (int lane = 0; lane < count; ++lane) {
            const int symbol = (first + lane) / job.n_antennas;
            Sample* to = job.samples + (first + lane) % job.n_antennas * job.row_length +
                         symbol * job.stride;
            for (int i = 0; i < n; ++i)
                to[lead + i] = fft.out(i, lane);
            std::copy(to + n + job.ramp, to + n + lead, to + job.ramp);
            for (int i = 0; i < job.ramp; ++i) {
                to[i] += rise[i] * to[n + i];
                to[job.stride + i] = rise[job.ramp - 1 - i] * to[lead + i];
            }
        }
    }
    return std::sqrt(largest);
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
    for (int first = 0; first < job.count; first += fft.lanes) {
        const int count = std::min(fft.lanes, job.count - first);
        const auto exact = [&](int lane) { return job.first + (first + lane) * job.spacing; };
        for (int lane = 0; lane < count; ++lane) {
            const Sample* from = job.samples + std::llround(exact(lane));
            for (int i = 0; i < n; ++i) {
                const Sample value = times(from[i] - job.dc, carrier[i]);
                float* to = fft.at(i) + lane;
                to[0] = value.real(), to[fft.lanes] = value.imag();
            }
        }
        fft.run();
        for (int lane = 0; lane < count; ++lane) {
            Sample* to = job.tones + (first + lane) * used;
            for (int place = 0; place < used; ++place)
                to[place] = fft.out(tone_at(grid, place) & (n - 1), lane);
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
