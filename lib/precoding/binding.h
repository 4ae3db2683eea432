// A constellation, as Python hands it over.
#pragma once
#include "arrays.h"
#include "precoding/interface.h"

using GivenAlphabet = std::tuple<Dense<Complex>, Dense<Complex>, Complex>; // as in `Alphabet`

inline Alphabet checked(const GivenAlphabet& given, int largest_order)
{
    const auto& [points, directions, line] = given;
    require(points.size() >= 2 && points.size() <= largest_order, "too few or too many points");
    require(directions.size() == 2 * points.size(), "directions needs two values per point");
    return {copy_of(points), copy_of(directions), line};
}
