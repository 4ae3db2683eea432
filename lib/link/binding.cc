// The Python face of the link's inner loops.
#include "link/equaliser.h"
#include "link/samples.h"
#include "link/sync.h"
#include "link/waveform.h"

Dense<Sample> pulls_of(const GivenAlphabet& given, const Dense<Sample>& symbols)
{
    return mapped(symbols, [fit = RegionFit(given)](Pair v, auto...) { return fit.pull(v); });
}

void bind_link(py::module_& m)
{
    m.def("fit_regions", &pulls_of).def("find_preamble", &find_preamble);
    m.def("best_match", &best_match);
    m.def("median", [](Dense<double> v) { return median(copy_of(v)); });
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
        .def("equalise",
             [](const Modem& modem, const Dense<Sample>& tones, const Dense<std::int64_t>& slots,
                const Dense<Complex>& known, double walk, std::optional<GivenAlphabet> regions,
                std::optional<Equaliser::Anchor> anchor) {
                 return Equaliser(modem, tones, slots, known, walk, regions).run(anchor);
             })
        .def("shaper", [](const Modem& modem, int n, const std::optional<Shaper::Aims>& aims) {
            return Shaper(modem, n, aims);
        });
    py::class_<Shaper>(m, "Shaper", py::module_local()).def("run", &Shaper::run);
}
