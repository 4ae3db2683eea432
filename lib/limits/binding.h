// What the bindings of the limited solvers share.
#pragma once
#include "limits/interface.h"
#include "precoding/binding.h"

using Rows = Dense<std::int32_t>;

// All users' symbols as `Target`s: [row][20].
struct TargetTable {
    Dense<float> values;
    int n_rivals;

    TargetTable(const Dense<float>& given, int rivals) : values(given), n_rivals(rivals)
    {
        require(values.ndim() == 2 && values.shape(1) * sizeof(float) == sizeof(Target) &&
                    rivals >= 1 && rivals <= max_rivals,
                "this is no table of targets");
    }

    Symbols symbols(const Rows& rows) const
    {
        const auto size = std::uint32_t(values.shape(0));
        const std::int32_t* row = rows.data();
        bool valid = true;
        for (py::ssize_t i = 0, n = rows.size(); i < n; ++i)
            valid &= std::uint32_t(row[i]) < size;
        require(valid, "a symbol is not in the table");
        return {reinterpret_cast<const Target*>(values.data()), row, n_rivals};
    }
};

// Matrices [count][rows][columns] in float32, each padded as `apply` needs.
inline std::vector<Sample> padded(const Complex* values, std::size_t count, int rows, int columns,
                                  double factor = 1)
{
    const std::size_t size = (rows + row_block - 1) / row_block * row_block * columns;
    std::vector<Sample> result(count * size);
    for (std::size_t c = 0; c < count; ++c)
        for (int i = 0; i < rows * columns; ++i)
            result[c * size + i] = Sample(factor * *values++);
    return result;
}
