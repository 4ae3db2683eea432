// The extension module, and the small array functions that belong to no subject.
#include "noise.h"
#include "simd/product.h"

// The paths that this processor can run, fastest first.
std::vector<std::string> available_paths()
{
#if WCSLP_AVX
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw"))
        return {"avx512", "avx2", "portable"};
    if (avx2)
        return {"avx2", "portable"};
#endif
    return {"portable"};
}

bool is_single(const py::array& array) { return array.dtype().equal(py::dtype::of<Sample>()); }

// rows * matrix'
template <class T>
auto multiply_as(const Dense<std::complex<T>>& given, const Dense<std::complex<T>>& rows)
{
    require(given.ndim() == 2 && given.size() > 0 && given.size() <= 1 << 20 && rows.ndim() == 2 &&
                rows.shape(1) == given.shape(1),
            "expected an (m, k) matrix and (n, k) rows");
    const int n_out = int(given.shape(0)), n_in = int(given.shape(1));
    const py::ssize_t n = rows.shape(0);
    Dense<std::complex<T>> result({n, given.shape(0)});
    const auto release = release_if(n * given.size() > 100000);
    const int columns = round_up(2 * n_out, Simd<T>::lanes);
    const Matrix<T> matrix = real_form(given.data(), n_out, n_in, columns);
    Matrix<T> out(row_group, columns);
    for (py::ssize_t row = 0; row < n; row += row_group) {
        const int count = int(std::min<py::ssize_t>(row_group, n - row));
        const T* values = reinterpret_cast<const T*>(rows.data() + row * n_in);
        product<Simd<T>>(out[0], values, 2 * n_in, 2 * n_in, matrix[0], columns, count);
        for (int i = 0; i < count; ++i)
            std::memcpy(static_cast<void*>(result.mutable_data() + (row + i) * n_out), out[i],
                        2 * n_out * sizeof(T));
    }
    return result;
}

template <class T>
py::array squared_norms_as(const Dense<std::complex<T>>& rows)
{
    auto shape = shape_of(rows);
    require(!shape.empty(), "expected rows");
    const py::ssize_t length = shape.back();
    shape.pop_back();
    Dense<T> norms(shape);
    const std::complex<T>* row = rows.data();
    for (T *to = norms.mutable_data(), *end = to + norms.size(); to < end; ++to, row += length)
        *to = energy_of(row, length);
    return norms;
}

void bind_precoding(py::module_&), bind_limits(py::module_&), bind_link(py::module_&),
    bind_coding(py::module_&);

PYBIND11_MODULE(WCSLP_MODULE, m)
{
    for (auto bind : {bind_precoding, bind_limits, bind_link, bind_coding})
        bind(m);
    m.def("paths", &available_paths);
    m.def("forced_path", []() -> const char* { return std::getenv("WCSLP_SIMD"); });
    // An array on someone else's memory, from a capsule with its address.
    m.def("view", [](void* data, const py::dtype& item, py::ssize_t n, const py::object& owner) {
        return py::array(item, n, data, owner);
    });
    m.def("normal32", &normal<float>).def("normal64", &normal<double>);
    m.def("multiply", [](const py::object& matrix, const py::array& rows) {
        return is_single(rows) ? py::array(multiply_as<float>(matrix, rows))
                               : py::array(multiply_as<double>(matrix, rows));
    });
    m.def("squared_norms", [](const py::array& rows) {
        return is_single(rows) ? squared_norms_as<float>(rows) : squared_norms_as<double>(rows);
    });
    m.def("energy", [](const py::array& all) {
        return is_single(all) ? energy_of(Dense<Sample>(all).data(), all.size())
                              : energy_of(Dense<Complex>(all).data(), all.size());
    });
}
