// The search for the cheapest images of the symbols, with one vector in each SIMD lane.
//
// It takes the users in turn. Each kept path tries the four images around the point that would cost
// nothing, and the cheapest paths are kept. One path is Tomlinson-Harashima precoding. The work is
// the same for every vector, so there is no branch, and no lane ever reads another.
#pragma once
#include "periodic/lattice.h"
#include "simd/functions.h"

constexpr int max_paths = 64;

// Keeps `paths` paths, with room for `Most`, which is a power of two.
template <int Most>
class Search {
public:
    // Replaces the points, in periods and in the lattice's order, by their misses. `history` is
    // scratch for Most * n_users values.
    static void run(const Lattice& lattice, int n_users, int paths, Pair* points, Pair* history)
    {
        Search search;
        for (int p = 0; p < Most; ++p)
            search.costs_[p] = all_of(p ? dropped : 1e-20f), search.centres_[p] = points[0];
        for (int k = 0; k + 1 < n_users; ++k) {
            search.branch<Most>(lattice.weights[k], paths, history + k * Most);
            search.follow(lattice.row(k + 1), points[k + 1], k, history);
        }
        search.branch<1>(lattice.weights[n_users - 1], 1, points + n_users - 1);
        for (int j = 0; j + 1 < n_users; ++j)
            points[j] = of_parent(history + j * Most, search.keys_[0]);
    }

private:
    // Weights sum to 1 and misses are at most a period on each axis, so true costs are below 2.
    static constexpr float dropped = 4;
    // A key is a cost, with its parent and its two choices in the lowest bits.
    static constexpr int other_x = Most, other_y = 2 * Most, tag_bits = 4 * Most - 1;

    static Floats key(Floats cost, int tag) { return (Floats)(((Mask)cost & ~tag_bits) | tag); }
    static Floats magnitude(Floats v) { return (Floats)((Mask)v & INT32_MAX); }
    static Floats sign(Floats v) { return (Floats)(((Mask)v & INT32_MIN) | (Mask)all_of(1)); }

    // Values too large to be rounded have no fraction left.
    static Floats fraction(Floats v) { return within(v - nearest_whole(v), -0.5f, 0.5f); }

    static void order(Floats& a, Floats& b)
    {
        const Floats least = smaller(a, b);
        b = larger(a, b), a = least;
    }

    // Sorts the least `Keep` keys to the front, by bitonic merges. Each four come sorted.
    template <int Keep, int Count>
    static void sort_front(Floats* keys)
    {
        if constexpr (Count > 4) {
            constexpr int half = Count / 2, run = std::min(half, Keep);
            sort_front<Keep, half>(keys);
            sort_front<Keep, half>(keys + half);
            for (int i = 0; i < run; ++i)
                order(keys[i], keys[half + run - 1 - i]);
            for (int step = run / 2; step > 0; step /= 2)
                for (int i = 0; i < std::min(Count, Keep) / 2; ++i)
                    order(keys[i + (i & -step)], keys[i + (i & -step) + step]);
        }
    }

    template <int Count = Most>
    static Pair of_parent(const Pair* values, Floats key)
    {
        if constexpr (Count == 1)
            return values[0];
        else
            return pick(((Mask)key & Count / 2) == 0, of_parent<Count / 2>(values, key),
                        of_parent<Count / 2>(values + Count / 2, key));
    }

    // Chooses the next paths, and writes their misses.
    template <int Keep>
    [[gnu::always_inline]] void branch(Floats weight, int paths, Pair* misses)
    {
        Pair nearest[Most];
        Floats keys[4 * Most];
#pragma GCC unroll 4
        for (int p = 0; p < Most; ++p) {
            const Pair e = nearest[p] = {fraction(centres_[p].x), fraction(centres_[p].y)};
            const Floats cost = costs_[p] + weight * dot(e, e);
            const Floats more_x = weight * (1 - 2 * magnitude(e.x));
            const Floats more_y = weight * (1 - 2 * magnitude(e.y));
            keys[4 * p] = key(cost, p);
            keys[4 * p + 1] = key(cost + more_x, p | other_x);
            keys[4 * p + 2] = key(cost + more_y, p | other_y);
            keys[4 * p + 3] = key(cost + more_x + more_y, p | other_x | other_y);
            order(keys[4 * p + 1], keys[4 * p + 2]);
        }
        sort_front<Keep, 4 * Most>(keys);
#pragma GCC unroll 4
        for (int p = 0; p < Keep; ++p) {
            const Mask tag = (Mask)(keys_[p] = keys[p]);
            costs_[p] = 4 * p <= Keep || p < paths ? keys[p] : all_of(dropped);
            const Pair e = of_parent(nearest, keys[p]);
            if constexpr (Keep == 1)
                misses[p] = e;
            else
                misses[p] = {(tag & other_x) == 0 ? e.x : e.x - sign(e.x),
                             (tag & other_y) == 0 ? e.y : e.y - sign(e.y)};
        }
    }

    // Gives each path its parent's misses before user k, and finds the next user's centre.
    [[gnu::always_inline]] void follow(const Pair* feedback, const Pair& point, int k,
                                       Pair* history)
    {
#pragma GCC unroll 4
        for (int p = 0; p < Most; ++p)
            centres_[p] = less_product(point, feedback[k], history[k * Most + p]);
        for (int j = 0; j < k; ++j, history += Most) {
            const Pair factor = feedback[j];
            Pair before[Most];
#pragma GCC unroll 4
            for (int p = 0; p < Most; ++p)
                before[p] = history[p];
#pragma GCC unroll 4
            for (int p = 0; p < Most; ++p) {
                const Pair miss = history[p] = of_parent(before, keys_[p]);
                centres_[p] = less_product(centres_[p], factor, miss);
            }
        }
    }

    Floats costs_[Most], keys_[Most];
    Pair centres_[Most];
};

// Each size takes long to compile, so the wide searches share one.
inline auto search_for(int paths)
{
    return paths == 1   ? Search<1>::run
           : paths == 2 ? Search<2>::run
           : paths <= 4 ? Search<4>::run
           : paths <= 8 ? Search<8>::run
           : paths <= 16 ? Search<16>::run
                         : Search<max_paths>::run;
}
