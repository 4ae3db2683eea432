// What the bindings of the limited solvers share.
#pragma once
#include "limits/interface.h"
#include "precoding/binding.h"

using Rows = Dense<std::int32_t>;

// All users' symbols as `Target`s, [row][20]; and the most rivals that any has.
using TargetTable = std::pair<Dense<float>, int>;

inline Symbols checked(const TargetTable& table, const Rows& rows)
{
    const auto& [values, n_rivals] = table;
    require(values.ndim() == 2 && values.shape(1) * sizeof(float) == sizeof(Target) &&
                n_rivals >= 1 && n_rivals <= max_rivals,
            "this is no table of targets");
    std::uint32_t highest = 0;
    for (const std::int32_t *row = rows.data(), *end = row + rows.size(); row < end; ++row)
        highest = std::max<std::uint32_t>(highest, *row);
    require(highest < values.shape(0), "a symbol is not in the table");
    return {reinterpret_cast<const Target*>(values.data()), rows.data(), n_rivals};
}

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
