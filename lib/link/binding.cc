// The Python face of the link's inner loops.
#include "limits/binding.h"
#include "link/interface.h"

namespace {

py::tuple fit_regions(const std::string& path, const GivenAlphabet& given, const py::object& values)
{
    const auto symbols = dense<Sample>(values);
    const std::vector<py::ssize_t> shape(symbols.shape(), symbols.shape() + symbols.ndim());
    Dense<std::uint8_t> decided(shape);
    Dense<Sample> pulls(shape);
    on_path<LinkKernels>(path).fit_regions(checked(given, 256), symbols.data(), symbols.size(),
                                           decided.mutable_data(), pulls.mutable_data());
    return py::make_tuple(decided, pulls);
}

py::tuple sum_with_tone(const std::string& path, const py::object& values, double rate)
{
    const auto samples = dense<Sample>(values);
    const auto s = on_path<LinkKernels>(path).sum_with_tone(samples.data(), samples.size(), rate);
    return py::make_tuple(s.samples, s.tone, s.product, s.energy);
}

class Modem {
public:
    Modem(const std::string& path, int n_tones, int half, int stride, int ramp)
        : path_(on_path<LinkKernels>(path)), grid_{n_tones, half}, stride_(stride), ramp_(ramp)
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
        return path_.modulate({grid_, tones.data(), samples.mutable_data() + at, samples.shape(1),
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
        path_.demodulate({grid_, samples.data(), tones.mutable_data(), count, first, spacing,
                          carrier_offset, gain, dc});
        return tones;
    }

    Dense<Sample> turned(const py::object& given, const py::object& given_turns) const
    {
        const auto tones = dense<Sample>(given);
        const auto turns = dense<double>(given_turns);
        require(tones.ndim() == 2 && tones.shape(1) == 2 * grid_.half && turns.ndim() == 2 &&
                    turns.shape(0) == 2 && turns.shape(1) == tones.shape(0),
                "expected [symbol][used tone], and a phase and a slope for each symbol");
        const py::ssize_t count = tones.shape(0);
        Dense<Sample> result({count, tones.shape(1)});
        std::copy_n(tones.data(), tones.size(), result.mutable_data());
        for (py::ssize_t s = 0; s < count; ++s)
            path_.turn_tones(grid_, result.mutable_data() + s * tones.shape(1),
                             turns.data()[s] / (-2 * M_PI), turns.data()[count + s] / (-2 * M_PI));
        return result;
    }

private:
    const LinkKernels& path_;
    const Grid grid_;
    const int stride_, ramp_;
};

// The table, rows, channels, inverses, amplitudes and give of a `Shaping`.
using Aims = std::tuple<TargetTable, Rows, Dense<Complex>, Dense<Complex>, Dense<float>, float>;

Dense<float> shape(const std::string& path, int n_tones, const py::object& given, int steps,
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
        job.symbols = table.symbols(rows), job.amplitudes = amplitudes.data(), job.give = give;
        job.channels = channels.data(), job.inverses = inverses.data();
    }
    const py::gil_scoped_release release;
    on_path<LinkKernels>(path).shape(job);
    return peaks;
}

} // namespace

void bind_link(py::module_& m)
{
    m.def("shape", &shape);
    m.def("fit_regions", &fit_regions);
    m.def("sum_with_tone", &sum_with_tone);
    py::class_<Modem>(m, "Modem", py::module_local())
        .def(py::init<const std::string&, int, int, int, int>())
        .def("modulate", &Modem::modulate)
        .def("demodulate", &Modem::demodulate)
        .def("turned_back", &Modem::turned);
}
