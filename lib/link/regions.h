// For a receiver: decides each symbol, and measures how a turn would change its distance from the
// region of that decision. One symbol in each SIMD lane.
#pragma once
#include "limits/targets.h"
#include "precoding/binding.h"

class RegionFit {
public:
    explicit RegionFit(const GivenAlphabet& given)
    {
        const auto [points, sides, line] = checked(given, 256);
        for (std::size_t s = 0; s < points.size(); ++s)
            regions_.push_back({Sample(points[s]), Sample(sides[2 * s]), Sample(sides[2 * s + 1]),
                                Sample(line * Complex(0, 1))});
    }

    // Half the squared distance of symbol * exp(i * turn) from its region has a slope and, as
    // Gauss-Newton takes it, a curvature at turn = 0. A pull is slope + i * curvature.
    [[gnu::flatten]] Pair pull(const Pair& value) const
    {
        Mask nearest{};
        Floats best = all_of(-std::numeric_limits<float>::infinity());
        for (int s = 0; s < int(regions_.size()); ++s) {
            const Sample p = regions_[s][0];
            const Floats score = p.real() * value.x + p.imag() * value.y - std::norm(p) / 2;
            nearest = score > best ? Mask{} + s : nearest;
            best = larger(score, best);
        }
        const auto region = LaneRegion::of([&](int k) { return regions_[nearest[k]].data(); });
        const Pair offset = value - region.point, miss = region.miss(value);
        const Floats slope = miss.y * value.x - miss.x * value.y;
        const Mask at_point = (miss.x == offset.x) & (miss.y == offset.y);
        return {slope, at_point ? dot(value, value) : slope * slope / (dot(miss, miss) + 1e-9f)};
    }

private:
    std::vector<std::array<Sample, 8>> regions_; // as `LaneRegion::of` reads them
};
