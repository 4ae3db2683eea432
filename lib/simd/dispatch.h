// Chooses among a subject's kernels at run time. They are a struct of function pointers, with a
// static instance named after each path.
#pragma once
#include <algorithm>
#include <complex>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

namespace wcslp {

using Complex = std::complex<double>;
using Sample = std::complex<float>;

// The paths that this processor can run, fastest first.
inline std::vector<std::string> available_paths()
{
#if defined(__x86_64__)
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw"))
        return {"avx512", "avx2", "portable"};
    if (avx2)
        return {"avx2", "portable"};
#endif
    return {"portable"};
}

template <class Kernels>
const Kernels& on_path(const std::string& name)
{
    static const auto paths = available_paths();
    if (std::find(paths.begin(), paths.end(), name) == paths.end())
        throw std::invalid_argument("this processor has no SIMD path named '" + name + "'");
    return name == "avx512" ? Kernels::avx512 : name == "avx2" ? Kernels::avx2 : Kernels::portable;
}

} // namespace wcslp
