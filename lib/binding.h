// SPDX-License-Identifier: GPL-3.0-or-later
// The Python face of the kernel. Only arrays and numbers cross it, so it works beside a GNU Radio
// built with any pybind11 or compiler. Every shape is checked here; the kernel checks none.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <string>

#include "kernel.h"

namespace py = pybind11;
using namespace wcslp;

constexpr int aligned = 0x0100; // NPY_ARRAY_ALIGNED, which pybind11 passes on but does not name

template <class T>
using Dense = py::array_t<T, py::array::c_style | py::array::forcecast | aligned>;

// Converts only if it must; pybind11 would call NumPy's converter either way.
template <class T>
Dense<T> dense(const py::object& value)
{
    const bool ready = py::isinstance<Dense<T>>(value) &&
                       py::reinterpret_borrow<py::array>(value).flags() & aligned;
    return ready ? py::reinterpret_borrow<Dense<T>>(value) : Dense<T>(value);
}

template <class T>
std::vector<T> copy_of(const Dense<T>& array)
{
    return {array.data(), array.data() + array.size()};
}

inline void require(bool condition, const char* message)
{
    if (!condition)
        throw py::value_error(message);
}

inline const Path& path_named(const std::string& name)
{
    static const auto paths = available_paths();
    for (const Path* path : paths)
        if (name == path->name)
            return *path;
    throw py::value_error("this processor has no SIMD path named '" + name + "'");
}

using GivenAlphabet = std::tuple<Dense<Complex>, Dense<Complex>, Complex>; // as in `Alphabet`

inline Alphabet checked(const GivenAlphabet& given, int largest_order)
{
    const auto& [points, directions, line] = given;
    require(points.size() >= 2 && points.size() <= largest_order, "too few or too many points");
    require(directions.size() == 2 * points.size(), "directions needs two values per point");
    return {copy_of(points), copy_of(directions), line};
}

void bind_link(py::module_& m);
void bind_limits(py::module_& m);
