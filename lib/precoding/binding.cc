// The Python face of the precoder.
#include "periodic/plan.h"
#include "precoding/binding.h"
#include "precoding/plan.h"

// The streams of one [item][stream] or [item][channel][stream] array, or of a list of arrays
// without that last axis.
struct Columns {
    std::vector<py::array> arrays; // keeps the memory alive while the GIL is released
    std::vector<Stream> streams;
    py::ssize_t length = 0;

    Columns(const py::object& source, std::size_t expected, std::size_t n_channels)
    {
        const bool single = py::isinstance<py::array>(source);
        streams.reserve(expected);
        if (single)
            add(source, true, n_channels);
        else
            for (const py::handle item : py::tuple(source))
                add(item, false, n_channels);
        require(streams.size() == expected, "wrong number of streams");
    }

    void add(py::handle item, bool several, std::size_t n_channels)
    {
        require(py::isinstance<py::array>(item), "buffers must be NumPy arrays");
        const auto array = py::reinterpret_borrow<py::array>(item);
        const auto axes = array.ndim() - several;
        require(axes == 2 ? std::size_t(array.shape(1)) == n_channels
                          : axes == 1 && n_channels == 1,
                "a stream must be [item][channel], or [item] for one channel");
        require(arrays.empty() || array.shape(0) == length, "streams differ in length");
        length = array.shape(0);
        char* data = static_cast<char*>(const_cast<void*>(array.data()));
        for (py::ssize_t i = 0; i < (several ? array.shape(axes) : 1); ++i)
            streams.push_back({several ? data + i * array.strides(axes) : data, array.strides(0),
                               axes == 2 ? array.strides(1) : 0});
        arrays.push_back(array);
    }
};

using Shape = std::array<std::size_t, 3>; // channels, users, antennas

// The buffers of one call, checked.
struct Call {
    Columns in, out;
    Buffers buffers;

    Call(const py::object& symbols, const py::object& samples, Shape shape)
        : in(symbols, shape[1], shape[0]), out(samples, shape[2], shape[0])
    {
        require(in.length == out.length, "symbols and samples differ in length");
        const py::dtype type = in.arrays[0].dtype();
        // A negative symbol reads as a huge one, unless its type is narrower than the largest
        // order.
        require(type.equal(py::dtype::of<std::uint8_t>()) ||
                    ((type.kind() == 'u' || (type.kind() == 'i' && type.itemsize() >= 4)) &&
                     type.attr("isnative").cast<bool>()),
                "symbols must be native unsigned integers, int32 or int64");
        for (const py::array& array : in.arrays)
            require(array.dtype().equal(type), "symbol streams differ in type");
        for (const py::array& array : out.arrays)
            require(array.dtype().equal(py::dtype::of<std::complex<float>>()) && array.writeable(),
                    "samples must be writable complex64");
        const py::array& first = out.arrays[0];
        const bool interleaved = out.arrays.size() < out.streams.size() &&
                                 first.strides(first.ndim() - 1) == sizeof(std::complex<float>);
        buffers = {std::move(in.streams), std::move(out.streams), int(type.itemsize()),
                   interleaved};
    }
};

struct BoundPlanner {
    Shape shape;
    Planner planner;

    BoundPlanner(int n_antennas, const std::vector<GivenAlphabet>& given,
                 const std::vector<int>& alphabet_of,
                 const std::optional<Dense<Complex>>& g_inverse, int threads,
                 const std::vector<double>& periods, int paths)
        : shape{0, alphabet_of.size(), std::size_t(n_antennas)}
    {
        require(!alphabet_of.empty() && alphabet_of.size() <= max_users && n_antennas >= 1 &&
                    n_antennas <= max_antennas,
                "there must be 1 to 32 users and 1 to 256 antennas");
        require(!g_inverse || g_inverse->size() == n_antennas * n_antennas,
                "g_inverse must be antennas by antennas");
        require(threads >= 1, "threads must be at least 1");
        Setup setup{int(shape[1]), n_antennas, {}, alphabet_of, {}, threads};
        if (g_inverse)
            setup.g_inverse = copy_of(*g_inverse);
        for (const GivenAlphabet& alphabet : given)
            setup.alphabets.push_back(checked(alphabet, max_order));
        for (const int index : alphabet_of)
            require(std::size_t(index) < given.size(), "a user has no alphabet");
        require(paths >= 0 && paths <= max_paths && periods.size() == (paths ? shape[1] : 0),
                "a search needs 1 to 64 paths, and a period for each user");
        planner = paths ? make_planner(setup, periods, paths) : make_planner(setup);
    }
};

class BoundPlan {
public:
    // `channels` is kept, and must not change.
    BoundPlan(const BoundPlanner& from, const py::object& channels, double beta,
              const py::object& given_amplitudes)
        : planner_(from), channels_(Dense<Complex>(channels))
    {
        auto& [n_channels, n_users, n_antennas] = planner_.shape;
        const auto axes = channels_.ndim();
        require((axes == 2 || axes == 3) && channels_.size() > 0 &&
                    std::size_t(channels_.shape(axes - 2)) == n_users &&
                    std::size_t(channels_.shape(axes - 1)) == n_antennas,
                "channels must be [user][antenna] or [channel][user][antenna]");
        n_channels = axes == 3 ? channels_.shape(0) : 1;
        require(beta > 0, "beta must be positive");
        auto amplitudes = copy_of(Dense<double>(given_amplitudes));
        require(amplitudes.size() == n_users || amplitudes.size() == n_users * n_channels,
                "amplitudes needs one value per user, for all channels or for each");
        Stack stack{n_channels, channels_.data(), std::move(amplitudes), beta};
        const auto release = release_if(channels_.size() > 16384);
        plan_ = planner_.planner(std::move(stack));
    }

    std::vector<Fault> faults() const { return plan_->faults(); }

    // Each plan takes the items from its start to its end.
    using Piece = std::tuple<const BoundPlan*, std::size_t, std::size_t>;

    static auto precode_pieces(const std::vector<Piece>& pieces, const py::object& symbols,
                               const py::object& samples)
    {
        require(!pieces.empty() && std::get<0>(pieces[0]), "there is no first plan");
        const Shape shape = std::get<0>(pieces[0])->planner_.shape;
        const Call call(symbols, samples, shape);
        const py::gil_scoped_release release;
        Totals t;
        for (const auto& [plan, first, end] : pieces) {
            require(plan && plan->planner_.shape == shape, "the plans differ in shape");
            require(first <= end && end <= std::size_t(call.in.length), "a piece is out of range");
            t.add(plan->plan_->precode(call.buffers, first, end));
        }
        return std::tuple(t.power, t.cost, t.bad_symbols, t.in_float64, t.in_nnls);
    }

    template <class T>
    py::array linear_matrix() const
    {
        auto matrix = empty_matrix<T>();
        dynamic_cast<const RegionPlan&>(*plan_).linear_matrix(matrix.mutable_data());
        return matrix;
    }

    py::tuple measure(const Dense<std::uint16_t>& probe, std::size_t each,
                      const Dense<Complex>& through, const Dense<double>& noise_vars) const
    {
        require(through.size() == channels_.size() && each >= 1 && each <= 65536 &&
                    std::size_t(noise_vars.size()) == planner_.shape[1],
                "expected 1 to 65536 vectors for each channel, H G, and each user's noise");
        auto axes = shape_of(channels_);
        axes.pop_back();
        Dense<double> gains(axes), variances(axes);
        auto matrix = empty_matrix<float>();
        dynamic_cast<const LatticePlan&>(*plan_).measure(
            checked(probe), {through.data(), noise_vars.data(), each, gains.mutable_data(),
                             variances.mutable_data(), matrix.mutable_data()});
        return py::make_tuple(gains, variances, matrix);
    }

    double mean_power(const Dense<std::uint16_t>& probe) const
    {
        return plan_->mean_power(checked(probe));
    }

    bool rescale(double level) { return plan_->rescale(level); }

private:
    template <class T>
    Dense<std::complex<T>> empty_matrix() const
    {
        auto axes = shape_of(channels_);
        std::swap(axes.end()[-1], axes.end()[-2]);
        return Dense<std::complex<T>>(axes);
    }

    Probe checked(const Dense<std::uint16_t>& probe) const
    {
        require(probe.ndim() == 2 && probe.size() && probe.shape(1) == long(planner_.shape[1]),
                "the probe must be [vector][user]");
        return {probe.data(), std::size_t(probe.shape(0))};
    }

    BoundPlanner planner_;
    const Dense<Complex> channels_;
    std::unique_ptr<Plan> plan_;
};

void bind_precoding(py::module_& m)
{
    py::class_<BoundPlan>(m, "Plan", py::module_local())
        .def_static("precode_pieces", &BoundPlan::precode_pieces)
        .def("faults", &BoundPlan::faults)
        .def("linear_matrix", &BoundPlan::linear_matrix<float>)
        .def("precise_matrix", &BoundPlan::linear_matrix<double>)
        .def("measure", &BoundPlan::measure)
        .def("mean_power", &BoundPlan::mean_power)
        .def("rescale", &BoundPlan::rescale);
    py::class_<BoundPlanner>(m, "Planner", py::module_local())
        .def(py::init<int, const std::vector<GivenAlphabet>&, const std::vector<int>&,
                      const std::optional<Dense<Complex>>&, int, const std::vector<double>&, int>())
        .def("plan", [](const BoundPlanner& from, py::object channels, double beta,
                        py::object sizes) { return BoundPlan(from, channels, beta, sizes); });
}
