// Gaussian noise, by Marsaglia and Tsang's ziggurat of 256 layers. It spends a NumPy generator's
// bits as NumPy does, so a seed gives the same values. NumPy's own routine takes three times as
// long, as it branches on each sign. With a `start`, the values are the steps of a walk from there.
#pragma once
#include "arrays.h"

struct Bits { // NumPy's bitgen_t
    void* state;
    std::uint64_t (*next_64)(void*);
    std::uint32_t (*next_32)(void*);
    double (*next_real)(void*);
};

template <class T>
Dense<T> normal(void* bit_generator, const std::vector<py::ssize_t>& shape, T mean, T deviation,
                std::optional<T> start)
{
    constexpr bool single = sizeof(T) == 4;
    constexpr double edge = 3.6541528853610088, steps = single ? 0x1p23 : 0x1p52;
    static const auto bell = [](double x) { return std::exp(-0.5 * x * x); };
    struct Layer {
        T step, height, covered; // the steps that lie under the layer above
    };
    static const std::vector<Layer> layers = [] { // all of one area; the first holds the tail
        const double area = edge * bell(edge) + std::sqrt(M_PI / 2) * std::erfc(edge * M_SQRT1_2);
        std::vector<Layer> all(512);
        double x = area / bell(edge), above = edge;
        for (int i = 256; i > 0; --i, x = above) {
            above = i == 256 ? edge : i > 1 ? std::sqrt(-2 * std::log(area / x + bell(x))) : 0;
            const T height = T(i == 256 ? 1 : bell(x)), covered = T(std::rint(above / x * steps));
            all[i % 256] = {T(x / steps), height, covered};
            all[i % 256 + 256] = {T(-x / steps), height, covered};
        }
        return all;
    }();
    const Bits bits = *static_cast<Bits*>(bit_generator);
    const auto fraction = [&] {
        return T(single ? (bits.next_32(bits.state) >> 8) * 0x1p-24 : bits.next_real(bits.state));
    };
    Dense<T> values(shape);
    const auto release = release_if(values.size() > 50000);
    for (T *to = values.mutable_data(), *end = to + values.size(); to < end;) {
        const std::uint64_t word = single ? bits.next_32(bits.state) : bits.next_64(bits.state);
        const T count = T(std::int64_t(word >> 9) & (std::int64_t(steps) - 1));
        const Layer* const layer = &layers[word % 512];
        T x = count * layer->step;
        if (count >= layer->covered && word % 256) {
            const volatile T rise = fraction() * (layer[-1].height - layer->height); // not fused
            if (rise + layer->height >= bell(x))
                continue;
        } else if (count >= layer->covered) {
            do
                x = T(-1 / edge) * std::log1p(-fraction());
            while (x * x >= -2 * std::log1p(-fraction()));
            x = (word >> 17 & 1 ? -1 : 1) * (T(edge) + x);
        }
        *to++ = start ? *start += mean + deviation * x : mean + deviation * x;
    }
    return values;
}
