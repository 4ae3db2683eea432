// SPDX-License-Identifier: GPL-3.0-or-later
// For a receiver: decides each symbol, and measures how a turn would change its distance from the
// region of that decision. One symbol in each SIMD lane.

inline void fit_regions(const RegionFit& job)
{
    const Alphabet& alphabet = job.alphabet;
    const int order = int(alphabet.points.size());
    const std::vector<Region<float>> regions = regions_of<float>(alphabet);
    const float across_x = float(-alphabet.line.imag()), across_y = float(alphabet.line.real());
    for (std::size_t first = 0; first < job.count; first += n_lanes) {
        const int count = int(std::min<std::size_t>(n_lanes, job.count - first));
        Floats x{}, y{};
        for (int k = 0; k < count; ++k)
            x[k] = job.symbols[first + k].real(), y[k] = job.symbols[first + k].imag();

        Mask nearest{};
        Floats best = Floats{} - std::numeric_limits<float>::infinity();
        for (int s = 0; s < order; ++s) {
            const float px = regions[s].point[0], py = regions[s].point[1];
            const Floats score = px * x + py * y - (px * px + py * py) / 2;
            nearest = score > best ? Mask{} + s : nearest;
            best = score > best ? score : best;
        }
        LaneRegion region{};
        region.across = {all_of(across_x), all_of(across_y)};
        for (int k = 0; k < n_lanes; ++k) {
            const Region<float>& r = regions[nearest[k]];
            region.point.set(k, {r.point[0], r.point[1]});
            region.a.set(k, {r.same[0], r.cross[0]}), region.b.set(k, {r.cross[1], r.same[1]});
        }
        const Pair value{x, y}, offset = value - region.point, miss = region.miss(value);
        const Floats slope = miss.y * x - miss.x * y;
        const Mask at_point = (miss.x == offset.x) & (miss.y == offset.y);
        const Floats curvature =
            at_point ? dot(value, value) : slope * slope / (dot(miss, miss) + 1e-9f);
        for (int k = 0; k < count; ++k) {
            job.decided[first + k] = std::uint8_t(nearest[k]);
            job.pulls[first + k] = {slope[k], curvature[k]};
        }
    }
}
