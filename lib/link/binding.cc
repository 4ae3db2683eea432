// The Python face of the link's inner loops.
#include "link/equaliser.h"
#include "link/samples.h"
#include "link/sync.h"
#include "link/waveform.h"

Dense<Sample> pulls_of(const GivenAlphabet& given, const Dense<Sample>& symbols)
{
    return mapped(symbols, [fit = RegionFit(given)](Pair v, auto...) { return fit.pull(v); });
}

// The guess is a `Payload`'s numbers, from `middle` to `walk`. Returns each tone's gain, and
// then the fields of the Python package's `Equalised` from the variances on.
py::tuple equalise(const Modem& m, const py::object& given, const Dense<std::int64_t>& slots,
                   const Dense<Complex>& known, const Dense<Complex>& raw,
                   const std::array<double, 6>& guess,
                   const std::optional<GivenAlphabet>& alphabet)
{
    Dense<Sample> tones = in_place(given);
    const int used = m.used;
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
    const std::optional<RegionFit> regions(alphabet);
    const int n = int(tones.shape(0));
    const Equaliser e({m, n, tones.mutable_data(), middle, phase, rate,
                              slope, period, walk, regions}, pilots);
    Dense<double> gains(used), variances(used);
    for (int t = 0; t < used; ++t) {
        gains.mutable_at(t) = std::abs(e.gains[t]);
        variances.mutable_at(t) = e.variances[t] / std::norm(e.gains[t]);
    }
    Dense<Complex> seen({slots.size() / used, py::ssize_t(used)});
    for (py::ssize_t i = 0; i < seen.size(); ++i)
        seen.mutable_data()[i] = e.pilots[i].seen / e.pilots[i].sent;
    return py::make_tuple(gains, variances, Dense<std::uint8_t>(n, e.hit.data()), seen,
                          1 / e.certainty, (e.slopes[0] - e.slopes[1]) / (2 * M_PI * m.stride));
}

void bind_link(py::module_& m)
{
    m.def("fit_regions", &pulls_of).def("find_preamble", &find_preamble).def("best_match", &best_match);
    m.def("turned", &turned).def("sample_at", &sample_at).def("sum_with_tone", &sum_with_tone);
    m.def("quantise", &quantise).def("rapp", &rapp).def("convolve", &convolve);
    py::class_<Modem>(m, "Modem", py::module_local())
        .def(py::init<int, int, int, int>())
        .def("modulate", &Modem::modulate)
        .def("demodulate", &Modem::demodulate)
        .def("to_delays", &Modem::to_delays)
        .def("to_tones", &Modem::to_tones)
        .def("drift", &drift)
        .def("slope_between", &slope_between)
        .def("equalise", &equalise)
        .def("shaper", [](const Modem& modem, int n, const std::optional<Shaper::Aims>& aims) {
            return Shaper(modem, n, aims);
        });
    py::class_<Shaper>(m, "Shaper", py::module_local()).def("run", &Shaper::run);
}
