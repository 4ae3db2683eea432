// For a receiver: decides each symbol, and measures how a turn would change its distance from the
// region of that decision. One symbol in each SIMD lane.
#pragma once
#include "limits/targets.h"
#include "link/interface.h"

// Half the squared distance of symbol * exp(i * turn) from its region has a slope and, as
// Gauss-Newton takes it, a curvature at turn = 0. A pull is slope + i * curvature.
inline void fit_regions(const Alphabet& alphabet, const Sample* symbols, std::size_t length,
                        std::uint8_t* decided, Sample* pulls)
{
    const std::vector<Sample> points(alphabet.points.begin(), alphabet.points.end());
    const std::vector<Sample> sides(alphabet.directions.begin(), alphabet.directions.end());
    const Sample across = times(Sample(alphabet.line), {0, 1});
    for (std::size_t first = 0; first < length; first += n_lanes) {
        const int count = int(std::min<std::size_t>(n_lanes, length - first));
        Floats x{}, y{};
        for (int k = 0; k < count; ++k)
            x[k] = symbols[first + k].real(), y[k] = symbols[first + k].imag();

        Mask nearest{};
        Floats best = Floats{} - std::numeric_limits<float>::infinity();
        for (int s = 0; s < int(points.size()); ++s) {
            const float px = points[s].real(), py = points[s].imag();
            const Floats score = px * x + py * y - (px * px + py * py) / 2;
            nearest = score > best ? Mask{} + s : nearest;
            best = score > best ? score : best;
        }
        LaneRegion region{};
        region.across = {all_of(across.real()), all_of(across.imag())};
        for (int k = 0; k < n_lanes; ++k) {
            region.point.set(k, points[nearest[k]]);
            region.a.set(k, sides[2 * nearest[k]]), region.b.set(k, sides[2 * nearest[k] + 1]);
        }
        const Pair value{x, y}, offset = value - region.point, miss = region.miss(value);
        const Floats slope = miss.y * x - miss.x * y;
        const Mask at_point = (miss.x == offset.x) & (miss.y == offset.y);
        const Floats curvature =
            at_point ? dot(value, value) : slope * slope / (dot(miss, miss) + 1e-9f);
        for (int k = 0; k < count; ++k) {
            decided[first + k] = std::uint8_t(nearest[k]);
            pulls[first + k] = {slope[k], curvature[k]};
        }
    }
}
