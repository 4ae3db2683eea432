// The Python face of the LDPC code and the demapper.
#include "arrays.h"
#include "coding/decoder.h"
#include "coding/demapper.h"
#include "coding/encoder.h"

Graph make_graph(const Dense<int>& table, int size, int k, int n)
{
    require(table.ndim() == 2 && table.shape(0) > 0 && table.shape(1) == 3, "table is (edges, 3)");
    const int edges = int(table.shape(0));
    const int columns = table.at(edges - 1, 1) - table.at(edges - 1, 0); // of the message
    require(size >= 2 && size <= largest_size, "no such lifting size");
    require(k >= 1 && k <= columns * size && n > k && n <= 1 << 24, "k and n do not fit");
    return {table.data(), edges, columns, size, k, n};
}

Dense<std::uint8_t> encode_blocks(const Graph& graph, const Dense<std::uint8_t>& bits)
{
    require(bits.ndim() == 2 && bits.shape(1) == graph.k, "bits must be (blocks, k)");
    Dense<std::uint8_t> sent({bits.shape(0), py::ssize_t(graph.n)});
    const auto release = release_if(sent.size() > 100000);
    encode(graph, bits.data(), bits.shape(0), sent.mutable_data());
    return sent;
}

py::tuple decode(const Graph& graph, const Dense<float>& llrs, int iterations)
{
    require(llrs.ndim() == 2 && llrs.shape(1) == graph.n, "llrs must be (blocks, n)");
    Dense<std::uint8_t> bits({llrs.shape(0), py::ssize_t(graph.k)});
    Dense<bool> found(llrs.shape(0));
    {
        py::gil_scoped_release released;
        Decoder decoder(graph);
        for (py::ssize_t b = 0; b < found.size(); ++b)
            found.mutable_at(b) = decoder.decode(llrs.data(b), iterations, bits.mutable_data(b));
    }
    return py::make_tuple(bits, found);
}

Dense<float> llrs_of(const Dense<float>& levels, const Dense<int>& places, float period,
                     const Dense<Sample>& samples, const Dense<float>& variances)
{
    const py::ssize_t bits = places.size(), n = samples.size();
    require(bits >= 2 && bits <= 12 && levels.size() == 2 << bits / 2, "levels must fit places");
    for (py::ssize_t bit = 0; bit < bits; ++bit)
        require(bits % 2 == 0 && std::count(places.data(), places.data() + bits, bit) == 1,
                "places must name each bit once");
    require(variances.size() == n, "each sample needs a variance");
    Dense<float> llrs({n, bits});
    {
        py::gil_scoped_release released;
        const SquareQam qam{int(bits / 2), levels.data(), places.data(), period};
        demap(qam, samples.data(), variances.data(), n, llrs.mutable_data());
    }
    return llrs;
}

// For each sample, the cell of a square grid about 0 that holds it, or with `fold` its image.
Dense<std::int32_t> cells_of(const Dense<Complex>& samples, int side, double spacing, bool fold)
{
    Dense<std::int32_t> cells(shape_of(samples));
    const auto level = [=](double v) {
        const double free = std::floor(v * (1 / spacing)) + side / 2;
        const double own = free - fold * side * std::floor(free * (1.0 / side));
        return int(std::min(std::max(0.0, own), side - 1.0)); // NaN becomes 0
    };
    std::transform(samples.data(), samples.data() + samples.size(), cells.mutable_data(),
                   [=](Complex z) { return level(z.real()) * side + level(z.imag()); });
    return cells;
}

void bind_coding(py::module_& m)
{
    py::class_<Graph>(m, "Graph", py::module_local())
        .def(py::init(&make_graph))
        .def("encode", encode_blocks)
        .def("decode", decode);
    m.def("demap", llrs_of).def("cells_of", cells_of);
}
