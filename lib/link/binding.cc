// The Python face of the link's inner loops.
#include "limits/binding.h"
#include "link/equaliser.h"

py::tuple bound_fit_regions(const GivenAlphabet& given, const py::object& values)
{
    const auto symbols = dense<Sample>(values);
    const std::vector<py::ssize_t> shape(symbols.shape(), symbols.shape() + symbols.ndim());
    Dense<std::uint8_t> decided(shape);
    Dense<Sample> pulls(shape);
    ::fit_regions(checked(given, 256), symbols.data(), symbols.size(),
                                           decided.mutable_data(), pulls.mutable_data());
    return py::make_tuple(decided, pulls);
}

py::tuple bound_sum_with_tone(const py::object& values, double rate)
{
    const auto samples = dense<Sample>(values);
    const auto s = ::sum_with_tone(samples.data(), samples.size(), rate);
    return py::make_tuple(s.samples, s.tone, s.product, s.energy);
}

class Modem {
public:
    Modem(int n_tones, int half, int stride, int ramp)
        : grid_{n_tones, half}, stride_(stride), ramp_(ramp)
    {
        require(n_tones >= 4 && n_tones <= 65536 && !(n_tones & (n_tones - 1)) && half >= 1 &&
                    half < n_tones / 2 && ramp >= 0 && ramp <= stride - n_tones &&
                    stride <= 2 * n_tones,
                "these are no OFDM symbols");
    }

    float modulate(const py::object& given, float gain, const py::object& out, py::ssize_t at) const
    {
        const auto tones = dense<Sample>(given);
        auto samples = in_place(out);
        require(samples.ndim() == 2, "samples must be [antenna][sample]");
        require(tones.ndim() == 3 && tones.size() < 1 << 30 && tones.shape(1) == 2 * grid_.half &&
                    tones.shape(2) == samples.shape(0),
                "tones must be [symbol][used tone][antenna]");
        require(at >= 0 && at <= samples.shape(1) - tones.shape(0) * stride_ - ramp_,
                "the symbols do not fit the samples");
        return ::modulate({grid_, tones.data(), samples.mutable_data() + at, samples.shape(1),
                               int(tones.shape(0)), int(tones.shape(2)), stride_, ramp_, gain});
    }

    Dense<Sample> demodulate(const py::object& given, double first, double clock_error, int count,
                             double carrier_offset, Sample dc) const
    {
        const auto samples = dense<Sample>(given);
        const double spacing = stride_ * (1 + clock_error);
        require(count >= 1 && first >= 0 && spacing > 0 &&
                    first + (count - 1) * spacing + grid_.n_tones < double(samples.size()) + 0.4,
                "the windows do not fit the samples");
        Dense<Sample> tones({count, 2 * grid_.half});
        const double gain = std::sqrt(2.0 * grid_.half) / grid_.n_tones;
        ::demodulate({grid_, samples.data(), tones.mutable_data(), count, first, spacing,
                          carrier_offset, gain, dc});
        return tones;
    }

    // The guess is a `Payload`'s numbers, from `middle` to `walk`. Returns each tone's gain, and
    // then the fields of the Python package's `Equalised` from the variances on.
    py::tuple equalise(const py::object& given, const Dense<std::int64_t>& slots,
                       const Dense<Complex>& known, const Dense<Complex>& raw,
                       const std::array<double, 6>& guess,
                       const std::optional<GivenAlphabet>& alphabet) const
    {
        Dense<Sample> tones = in_place(given);
        const int used = 2 * grid_.half;
        const auto [middle, phase, rate, slope, period, walk] = guess;
        require(tones.ndim() == 2 && tones.shape(1) == used && tones.size() < 1 << 30 &&
                    middle > 0 && middle < tones.shape(0) - 1 && slots.size() >= 2 * used &&
                    known.size() == slots.size() && raw.size() == slots.size(),
                "expected [symbol][used tone], and two pilots on each tone");
        std::vector<Pilot> pilots;
        for (py::ssize_t i = 0; i < slots.size(); ++i) {
            const auto slot = slots.data()[i];
            require(slot >= 0 && slot < tones.size(), "a pilot lies outside the payload");
            pilots.push_back({int(slot / used), int(slot % used), known.data()[i], raw.data()[i]});
        }
        const Alphabet regions = alphabet ? checked(*alphabet, 256) : Alphabet{};
        const int n = int(tones.shape(0));
        const Equaliser e({grid_, n, stride_, tones.mutable_data(), middle, phase, rate,
                                  slope, period, walk, alphabet ? &regions : nullptr}, pilots);
        Dense<double> gains(used), variances(used);
        for (int t = 0; t < used; ++t) {
            gains.mutable_at(t) = std::abs(e.gains[t]);
            variances.mutable_at(t) = e.variances[t] / std::norm(e.gains[t]);
        }
        Dense<Complex> seen({slots.size() / used, py::ssize_t(used)});
        for (py::ssize_t i = 0; i < seen.size(); ++i)
            seen.mutable_data()[i] = e.pilots[i].seen / e.pilots[i].sent;
        return py::make_tuple(gains, variances, Dense<std::uint8_t>(n, e.hit.data()), seen,
                              1 / e.certainty, (e.slopes[0] - e.slopes[1]) / (2 * M_PI * stride_));
    }

private:
    const Grid grid_;
    const int stride_, ramp_;
};

// The table, rows, channels, inverses, amplitudes and give of a `Shaping`.
using Aims = std::tuple<TargetTable, Rows, Dense<Complex>, Dense<Complex>, Dense<float>, float>;

Dense<float> bound_shape(int n_tones, const py::object& given, int steps,
                   int last_clips, const std::optional<Aims>& aims)
{
    Dense<Sample> tones = in_place(given);
    require(tones.ndim() == 3 && tones.size() > 0 && tones.size() < 1 << 28 && n_tones >= 4 &&
                n_tones <= 65536 && !(n_tones & (n_tones - 1)) && tones.shape(1) % 2 == 0 &&
                tones.shape(1) < n_tones,
            "tones must be [symbol][used tone][antenna]");
    const int count = int(tones.shape(0)), used = int(tones.shape(1)), n = int(tones.shape(2));
    Dense<float> peaks(count);
    Shaping job{n_tones, used / 2, 0,       n, count, tones.mutable_data(), {},
                nullptr, nullptr,  nullptr, 0, steps, last_clips,           peaks.mutable_data()};
    std::vector<Sample> channels, inverses;
    if (aims) {
        const auto& [table, rows, h, inverse, amplitudes, give] = *aims;
        const int k = job.n_users = int(amplitudes.size());
        require(k >= 1 && k <= max_users && rows.size() == py::ssize_t(count) * used * k &&
                    h.size() == used * k * n && inverse.size() == used * k * k,
                "the symbols, channels and inverses do not fit the tones");
        channels = padded(h.data(), used, k, n), inverses = padded(inverse.data(), used, k, k);
        job.symbols = checked(table, rows), job.amplitudes = amplitudes.data(), job.give = give;
        job.channels = channels.data(), job.inverses = inverses.data();
    }
    const py::gil_scoped_release release;
    ::shape(job);
    return peaks;
}

void bind_link(py::module_& m)
{
    m.def("shape", &bound_shape);
    m.def("fit_regions", &bound_fit_regions);
    m.def("sum_with_tone", &bound_sum_with_tone);
    py::class_<Modem>(m, "Modem", py::module_local())
        .def(py::init<int, int, int, int>())
        .def("modulate", &Modem::modulate)
        .def("demodulate", &Modem::demodulate)
        .def("equalise", &Modem::equalise);
}
