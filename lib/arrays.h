// The Python face of the kernel. Only arrays and numbers cross it, so it works beside a GNU Radio
// built with any pybind11 or compiler. What Python calls checks every shape; the rest checks none.
#pragma once
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "simd/simd.h"

namespace py = pybind11;

constexpr int aligned = 0x0100; // NPY_ARRAY_ALIGNED, which pybind11 passes on but does not name

template <class T>
using Dense = py::array_t<T, py::array::c_style | py::array::forcecast | aligned>;

template <class T>
std::vector<T> copy_of(const Dense<T>& array)
{
    return {array.data(), array.data() + array.size()};
}

inline std::vector<py::ssize_t> shape_of(const py::array& array)
{
    return {array.shape(), array.shape() + array.ndim()};
}

inline void require(bool condition, const char* message)
{
    if (!condition)
        throw py::value_error(message);
}

// Winning the GIL back can take far longer than a small job. While it is released, no Python
// object may be copied or dropped, not even by a conversion on return.
inline std::unique_ptr<py::gil_scoped_release> release_if(bool worthwhile)
{
    return worthwhile ? std::make_unique<py::gil_scoped_release>() : nullptr;
}

inline Dense<Sample> in_place(const py::object& given)
{
    auto array = Dense<Sample>(given);
    require(array.is(given) && array.writeable(), "samples must be dense, writable complex64");
    return array;
}
