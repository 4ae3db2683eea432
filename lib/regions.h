// SPDX-License-Identifier: GPL-3.0-or-later
// For a receiver: decides each symbol, and measures how a turn would change its distance from the
// region of that decision. One symbol in each SIMD lane.

inline void fit_regions(const RegionFit& job)
{
    using S = Simd<float>;
    using Vec = S::Vec;
    const Alphabet& alphabet = job.alphabet;
    const int order = int(alphabet.points.size());
    const std::vector<Region<float>> regions = regions_of<float>(alphabet);
    const float across_x = float(-alphabet.line.imag()), across_y = float(alphabet.line.real());
    for (std::size_t first = 0; first < job.count; first += S::lanes) {
        const int count = int(std::min<std::size_t>(S::lanes, job.count - first));
        Vec x{}, y{};
        for (int k = 0; k < count; ++k)
            x[k] = job.symbols[first + k].real(), y[k] = job.symbols[first + k].imag();

        S::Ints nearest{};
        Vec best = Vec{} - std::numeric_limits<float>::infinity();
        for (int s = 0; s < order; ++s) {
            const float px = regions[s].point[0], py = regions[s].point[1];
            const Vec score = px * x + py * y - (px * px + py * py) / 2;
            nearest = score > best ? S::Ints{} + s : nearest;
            best = score > best ? score : best;
        }
        Vec dx, dy, ax, ay, bx, by; // the offset from the point, and its two directions
        for (int k = 0; k < S::lanes; ++k) {
            const Region<float>& r = regions[nearest[k]];
            dx[k] = x[k] - r.point[0], dy[k] = y[k] - r.point[1];
            ax[k] = r.same[0], ay[k] = r.cross[0], bx[k] = r.cross[1], by[k] = r.same[1];
        }

        const Vec along_a = dx * ax + dy * ay, along_b = dx * bx + dy * by;
        const Vec cosine = ax * bx + ay * by, zero{};
        const auto inside =
            (bx * bx + by * by > 0) & (along_a >= cosine * along_b) & (along_b >= cosine * along_a);
        Vec along = along_a > along_b ? along_a : along_b;
        along = along > 0 ? along : zero;
        const Vec across = dx * across_x + dy * across_y;
        Vec miss_x = dx - along * (along_a > along_b ? ax : bx) - across * across_x;
        Vec miss_y = dy - along * (along_a > along_b ? ay : by) - across * across_y;
        miss_x = inside ? zero : miss_x, miss_y = inside ? zero : miss_y;

        const Vec slope = miss_y * x - miss_x * y;
        const auto at_point = (along == 0) & (across == 0) & ~inside;
        const Vec curvature =
            at_point ? x * x + y * y : slope * slope / (miss_x * miss_x + miss_y * miss_y + 1e-9f);
        for (int k = 0; k < count; ++k) {
            job.decided[first + k] = std::uint8_t(nearest[k]);
            job.pulls[first + k] = {slope[k], curvature[k]};
        }
    }
}
