// From symbols to samples, with one vector in each SIMD lane.
#pragma once
#include "periodic/search.h"

struct PeriodicSetup : Setup {
    std::vector<double> periods; // [user]
    int paths;
    std::vector<std::vector<Sample>> points; // [user][symbol], in periods
};

// For one thread, in one call.
class LaneVectors {
public:
    LaneVectors(const PeriodicSetup& setup, float level)
        : misses(setup.n_users), u(setup.n_antennas), setup_(setup), n_(setup.n_users),
          level_(level), history_(4 * setup.paths * n_), points_(n_, 2 * n_lanes),
          search_(search_for(setup.paths))
    {
    }

    // Reads a user's symbols from `from[lane] + offset`. Returns how many were out of range.
    template <class Stored>
    int load(const Lattice& lattice, int user, const char* const* from, std::ptrdiff_t offset,
             int used)
    {
        const Sample* const points = setup_.points[user].data();
        const std::size_t order = setup_.points[user].size();
        const std::uint8_t* const places = lattice.places[user];
        float* const to = points_[0];
        int bad = 0;
#pragma GCC unroll 4
        for (int lane = 0; lane < used; ++lane) {
            Stored symbol;
            std::memcpy(&symbol, from[lane] + offset, sizeof symbol);
            if (__builtin_expect(symbol >= order, false))
                symbol = 0, ++bad;
            std::memcpy(to + 2 * (places[lane] * n_lanes + lane), points + symbol, sizeof *points);
        }
        return bad;
    }

    void search(const Lattice& lattice)
    {
        for (int k = 0; k < n_; ++k)
            Simd<float>::split(points_[k], misses[k].x, misses[k].y);
        search_(lattice, n_, setup_.paths, misses.data(), history_.data());
    }

    // Fills u from the misses, and returns its power.
    Floats send(const Lattice& lattice)
    {
        Floats power{};
        for (int a = 0; a < setup_.n_antennas; ++a) {
            u[a] = level_ * sum_of_products(lattice.beams + a * n_, misses.data(), n_);
            power += dot(u[a], u[a]);
        }
        return power;
    }

    // Precodes a step of the probe, and returns the power. Channels start at different vectors.
    Floats try_probe(const Lattice& lattice, const Probe& probe, int item)
    {
        const char* rows[n_lanes];
        for (int lane = 0; lane < n_lanes; ++lane) {
            const auto row = std::uint32_t(37 * lattice.channel(lane) + item + lattice.ahead[lane]);
            const std::uint16_t* symbols = probe.symbols + row % std::uint32_t(probe.count) * n_;
            rows[lane] = reinterpret_cast<const char*>(symbols);
        }
        for (int user = 0; user < n_; ++user)
            load<std::uint16_t>(lattice, user, rows, user * sizeof *probe.symbols, n_lanes);
        search(lattice);
        return send(lattice);
    }

    std::vector<Pair> misses, u;

private:
    const PeriodicSetup& setup_;
    const int n_;
    const float level_;
    std::vector<Pair> history_;
    Matrix<float> points_; // [place][lane], complex
    const decltype(search_for(1)) search_;
};
