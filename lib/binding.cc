// SPDX-License-Identifier: GPL-3.0-or-later
// The Python face of the kernel. Only arrays and numbers cross it, so it works beside a GNU Radio
// built with any pybind11 or compiler. Every shape is checked here; the kernel checks none.
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <string>

#include "kernel.h"

namespace py = pybind11;
using namespace wcslp;

namespace {

constexpr int aligned = 0x0100; // NPY_ARRAY_ALIGNED, which pybind11 passes on but does not name

template <class T>
using Dense = py::array_t<T, py::array::c_style | py::array::forcecast | aligned>;

void require(bool condition, const char* message)
{
    if (!condition)
        throw py::value_error(message);
}

const Path& path_named(const std::string& name)
{
    static const auto paths = available_paths();
    for (const Path* path : paths)
        if (name == path->name)
            return *path;
    throw py::value_error("this processor has no SIMD path named '" + name + "'");
}

// The streams of one [item][stream] array, or of a list of 1-D arrays.
struct Columns {
    std::vector<py::array> arrays; // keeps the memory alive while the GIL is released
    std::vector<Stream> streams;
    py::ssize_t length = 0;

    Columns(const py::object& source, int expected)
    {
        const bool single = py::isinstance<py::array>(source);
        for (const py::handle item : single ? py::make_tuple(source) : py::tuple(source)) {
            require(py::isinstance<py::array>(item), "buffers must be NumPy arrays");
            const auto array = py::reinterpret_borrow<py::array>(item);
            require(array.ndim() == (single ? 2 : 1),
                    "expected a 2-D array or a list of 1-D arrays");
            require(arrays.empty() || array.shape(0) == length, "streams differ in length");
            length = array.shape(0);
            char* data = static_cast<char*>(const_cast<void*>(array.data()));
            for (py::ssize_t i = 0; i < (single ? array.shape(1) : 1); ++i)
                streams.push_back({single ? data + i * array.strides(1) : data, array.strides(0)});
            arrays.push_back(array);
        }
        require(streams.size() == std::size_t(expected), "wrong number of streams");
    }
};

class BoundPlan {
public:
    BoundPlan(const std::string& path, const Dense<Complex>& channel, double beta,
              const Dense<double>& amplitudes, const Dense<Complex>& points,
              const Dense<Complex>& directions, Complex line,
              const std::optional<Dense<Complex>>& g_inverse)
    {
        require(channel.ndim() == 2 && channel.shape(0) >= 1 && channel.shape(0) <= max_users &&
                    channel.shape(1) >= 1 && channel.shape(1) <= max_antennas,
                "channel must be 1 to 32 users by 1 to 256 antennas");
        n_users_ = int(channel.shape(0));
        n_antennas_ = int(channel.shape(1));
        require(beta > 0, "beta must be positive");
        require(amplitudes.size() == n_users_, "amplitudes needs one value per user");
        require(points.size() >= 2 && points.size() <= max_order, "points must number 2 to 65536");
        require(directions.size() == 2 * points.size(), "directions needs two values per point");
        require(!g_inverse || g_inverse->size() == n_antennas_ * n_antennas_,
                "g_inverse must be antennas by antennas");
        const Problem problem{n_users_,
                              n_antennas_,
                              int(points.size()),
                              channel.data(),
                              amplitudes.data(),
                              points.data(),
                              directions.data(),
                              g_inverse ? g_inverse->data() : nullptr,
                              line,
                              beta};
        // The GIL stays held: winning it back can take far longer than factorising.
        plan_ = path_named(path).make_plan(problem);
    }

    py::tuple precode(const py::object& symbols, const py::object& samples) const
    {
        const Columns in(symbols, n_users_), out(samples, n_antennas_);
        require(in.length == out.length, "symbols and samples differ in length");
        const py::dtype type = in.arrays[0].dtype();
        // A negative symbol reads as a huge one, unless its type is narrower than the largest
        // order.
        require((type.kind() == 'u' || (type.kind() == 'i' && type.itemsize() >= 4)) &&
                    type.attr("isnative").cast<bool>(),
                "symbols must be native unsigned integers, int32 or int64");
        for (const py::array& array : in.arrays)
            require(array.dtype().equal(type), "symbol streams differ in type");
        for (const py::array& array : out.arrays)
            require(array.dtype().equal(py::dtype::of<std::complex<float>>()) && array.writeable(),
                    "samples must be writable complex64");
        const Buffers buffers{in.streams, out.streams, int(type.itemsize()),
                              std::size_t(in.length)};
        Totals t;
        {
            const py::gil_scoped_release release;
            t = plan_->precode(buffers);
        }
        return py::make_tuple(t.power, t.cost, t.bad_symbols, t.in_float64, t.in_nnls);
    }

    Dense<Complex> linear_matrix() const
    {
        Dense<Complex> matrix({n_antennas_, n_users_});
        plan_->linear_matrix(matrix.mutable_data());
        return matrix;
    }

private:
    int n_users_, n_antennas_;
    std::unique_ptr<Plan> plan_;
};

template <class T>
py::array multiply_as(void (*kernel)(const Product<T>&), const Dense<std::complex<T>>& matrix,
                      const Dense<std::complex<T>>& rows)
{
    require(matrix.ndim() == 2 && rows.ndim() == 2 && rows.shape(1) == matrix.shape(1),
            "expected an (m, k) matrix and (n, k) rows");
    require(matrix.size() > 0 && matrix.size() <= max_antennas * max_antennas,
            "the matrix must have 1 to 65536 entries");
    Dense<std::complex<T>> out({rows.shape(0), matrix.shape(0)});
    const Product<T> product{rows.data(),          matrix.data(),
                             out.mutable_data(),   std::size_t(rows.shape(0)),
                             int(matrix.shape(1)), int(matrix.shape(0))};
    std::optional<py::gil_scoped_release> release;
    if (rows.shape(0) * matrix.size() > 100000) // a smaller product is over before a thread wakes
        release.emplace();
    kernel(product);
    release.reset();
    return out;
}

py::array multiply(const std::string& name, const py::object& matrix, const py::array& rows)
{
    const Path& path = path_named(name);
    if (rows.dtype().equal(py::dtype::of<std::complex<float>>()))
        return multiply_as<float>(path.multiply32, matrix, rows);
    return multiply_as<double>(path.multiply64, matrix, rows);
}

} // namespace

PYBIND11_MODULE(_kernel, m)
{
    py::register_exception<SingularChannel>(m, "SingularChannel", PyExc_ValueError);
    m.def("paths", [] {
        std::vector<std::string> names;
        for (const Path* path : available_paths())
            names.push_back(path->name);
        return names;
    });
    m.def("multiply", &multiply);
    py::class_<BoundPlan>(m, "Plan", py::module_local())
        .def(py::init<const std::string&, const Dense<Complex>&, double, const Dense<double>&,
                      const Dense<Complex>&, const Dense<Complex>&, Complex,
                      const std::optional<Dense<Complex>>&>())
        .def("precode", &BoundPlan::precode)
        .def("linear_matrix", &BoundPlan::linear_matrix);
}
