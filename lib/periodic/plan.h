// SPDX-License-Identifier: GPL-3.0-or-later
// Runs the caller's buffers, or a probe, through the search.
#pragma once
#include "periodic/search.h"
#include "threads/queue.h"

WCSLP_BEGIN_PATH
struct PeriodicSetup : Setup {
    std::vector<double> periods; // [user]
    int paths;
    std::vector<std::vector<Sample>> points; // [user][symbol], in periods
};

// One vector in each lane. For one thread, in one call.
class LaneVectors {
public:
    LaneVectors(const PeriodicSetup& setup, float level)
        : misses(setup.n_users), u(setup.n_antennas), setup_(setup), n_(setup.n_users),
          level_(level), history_(2 * setup.paths * n_), search_(search_for(setup.paths))
    {
    }

    // Takes `symbol_of(user, lane)` into the first lanes. Returns how many were out of range.
    template <class Function>
    int load(const Lattice& lattice, int used, Function symbol_of)
    {
        int bad = 0;
        Pair* const to = misses.data();
        for (int user = 0; user < n_; ++user) {
            const Sample* points = setup_.points[user].data();
            const std::size_t order = setup_.points[user].size();
#pragma GCC unroll 4
            for (int lane = 0; lane < used; ++lane) {
                std::size_t symbol = symbol_of(user, lane);
                if (__builtin_expect(symbol >= order, false))
                    symbol = 0, ++bad;
                to[lattice.places[user][lane]].set(lane, points[symbol]);
            }
        }
        return bad;
    }

    void search(const Lattice& lattice)
    {
        search_(lattice, n_, setup_.paths, misses.data(), history_.data());
    }

    // Fills u from the misses, and returns its power.
    Floats send(const Lattice& lattice)
    {
        Floats power{};
        for (int a = 0; a < setup_.n_antennas; ++a) {
            const Pair value = u[a] = level_ * sum_of_products(lattice.beams + a * n_, &misses[0], n_);
            power += dot(value, value);
        }
        return power;
    }

    LaneArray<Pair> misses, u;

private:
    const PeriodicSetup& setup_;
    const int n_;
    const float level_;
    LaneArray<Pair> history_;
    const decltype(search_for(1)) search_;
};

class LatticePlan final : public PeriodicPlan {
    static constexpr std::size_t steps_per_job = 32;

public:
    LatticePlan(const PeriodicSetup& setup, const Stack& stack)
        : setup_(setup), n_((stack.n_channels + n_lanes - 1) / n_lanes), lattices_(n_),
          memory_(n_, Lattice::size(setup), Uninitialised{})
    {
        std::vector<std::vector<Fault>> faults(n_);
        Queue queue(n_);
        queue.drain(setup.threads, [&] {
            Orthogonaliser factor(setup, setup.periods);
            for (std::size_t i; queue.take(i);)
                factor.run(stack, i * n_lanes, memory_[i], lattices_[i], faults[i]);
        });
        for (const auto& some : faults)
            faults_.insert(faults_.end(), some.begin(), some.end());
        usable_ = stack.n_channels - faults_.size();
    }

    std::vector<Fault> faults() const override { return faults_; }

    Totals precode(const Buffers& buffers, std::size_t first, std::size_t end) const override
    {
        const std::size_t span = steps_per_job * lattices_[0].copies;
        const std::size_t each = (end - first + span - 1) / span;
        std::vector<Totals> of_job(n_ * each);
        Queue queue(of_job.size());
        queue.drain(setup_.threads, [&] {
            LaneVectors vectors(setup_, float(level_));
            for (std::size_t job; queue.take(job);) {
                const std::size_t from = first + job % each * span;
                of_job[job] = buffers.by_symbol_type([&](auto type) {
                    return run<decltype(type)>(lattices_[job / each], buffers, from,
                                               std::min(end, from + span), vectors);
                });
            }
        });
        Totals totals;
        for (const Totals& sums : of_job)
            totals.add(sums);
        return totals;
    }

    // Each channel gets a share of the probe that follows the energy of its beams.
    double mean_power(const Probe& probe) const override
    {
        double energy = 0, sum = 0;
        for (std::size_t i = 0; i < n_; ++i)
            for (int lane = 0; lane < lattices_[i].width; ++lane)
                energy += lattices_[i].energy[lane];
        if (!(energy > 0))
            return 0;
        LaneVectors vectors(setup_, float(level_));
        for (std::size_t i = 0; i < n_; ++i) {
            const Lattice& lattice = lattices_[i];
            int counts[n_lanes];
            for (int lane = 0; lane < n_lanes; ++lane)
                counts[lane] = int(std::ceil(lattice.energy[lane] / energy * double(probe.count)));
            for (int item = 0, most = *std::max_element(counts, counts + n_lanes); item < most;
                 item += lattice.copies) {
                const Floats power = try_probe(lattice, probe, item, vectors);
                for (int lane = 0; lane < lattice.width * lattice.copies; ++lane)
                    if (item + lattice.ahead[lane] < counts[lane])
                        sum += power[lane] / double(counts[lane]);
            }
        }
        return sum / double(usable_);
    }

    void measure(const Probe& probe, const Reception& out) const override
    {
        LaneVectors vectors(setup_, float(level_));
        LaneArray<Pair> rows(setup_.n_users * setup_.n_antennas); // of H G, [place][antenna]
        for (std::size_t i = 0; i < n_; ++i) {
            const Lattice& lattice = lattices_[i];
            const int k = setup_.n_users, n = setup_.n_antennas;
            for (int lane = 0; lane < n_lanes; ++lane)
                for (int user = 0; user < k; ++user) {
                    const Complex* h = out.through + (lattice.channel(lane) * k + user) * n;
                    Pair* to = &rows[lattice.places[user][lane] * n];
                    for (int a = 0; a < n; ++a)
                        to[a].set(lane, lattice.energy[lane] > 0 ? Sample(h[a]) : 0);
                }
            measure_gains(lattice, probe, rows.data(), vectors, out);
            write_matrix(lattice, rows.data(), vectors, out);
        }
    }

    bool rescale(double level) override
    {
        level *= level_;
        bool in_range = level < largest_amplitude;
        for (std::size_t i = 0; i < n_; ++i)
            for (int lane = 0; lane < n_lanes; ++lane)
                in_range &= level * std::sqrt(lattices_[i].energy[lane]) < largest_amplitude;
        if (in_range)
            level_ = level;
        return in_range;
    }

private:
    template <class Stored>
    Totals run(const Lattice& lattice, const Buffers& buffers, std::size_t first, std::size_t end,
               LaneVectors& vectors) const
    {
        const char* from[max_users][n_lanes];
        for (int user = 0; user < setup_.n_users; ++user)
            for (int lane = 0; lane < n_lanes; ++lane)
                from[user][lane] = buffers.symbols[user].at(lattice.ahead[lane], lattice.channel(lane));
        Totals totals;
        Floats powers{}, costs{};
        for (std::size_t item = first; item < end; item += lattice.copies) {
            const int used = int(std::min<std::size_t>(lattice.copies, end - item)) * lattice.width;
            totals.bad_symbols += vectors.load(lattice, used, [&](int user, int lane) {
                Stored symbol;
                const std::ptrdiff_t offset = std::ptrdiff_t(item) * buffers.symbols[user].stride;
                std::memcpy(&symbol, from[user][lane] + offset, sizeof symbol);
                return symbol;
            });
            vectors.search(lattice);
            const Mask in_use = Simd<float>::positions(0) < used;
            const Floats power = vectors.send(lattice);
            Floats cost{};
            for (int k = 0; k < setup_.n_users; ++k)
                cost += lattice.weights[k] * dot(vectors.misses[k], vectors.misses[k]);
            powers += in_use ? power : Floats{}, costs += in_use ? cost : Floats{};
            for (int a = 0; a < setup_.n_antennas; ++a) {
                const Stream stream = buffers.samples[a];
                const Pair value = vectors.u[a];
                for (int lane = 0; lane < used; ++lane) {
                    const Sample sample = value.get(lane);
                    std::memcpy(stream.at(item + lattice.ahead[lane], lattice.channel(lane)), &sample, sizeof sample);
                }
            }
        }
        totals.power = Simd<float>::sum(powers);
        totals.cost = level_ * level_ * Simd<float>::sum(costs * lattice.scale);
        return totals;
    }

    // Channels start at different vectors of the probe. Returns the power.
    Floats try_probe(const Lattice& lattice, const Probe& probe, int item, LaneVectors& vectors) const
    {
        const std::uint16_t* rows[n_lanes];
        for (int lane = 0; lane < n_lanes; ++lane) {
            const auto row = std::uint32_t(37 * lattice.channel(lane) + item + lattice.ahead[lane]);
            rows[lane] = probe.symbols + row % std::uint32_t(probe.count) * setup_.n_users;
        }
        vectors.load(lattice, n_lanes, [&](int user, int lane) { return rows[lane][user]; });
        vectors.search(lattice);
        return vectors.send(lattice);
    }

    // Fits what each user receives to its perturbed point, by least squares.
    void measure_gains(const Lattice& lattice, const Probe& probe, const Pair* rows,
                       LaneVectors& vectors, const Reception& out) const
    {
        const int k = setup_.n_users, n = setup_.n_antennas;
        double sums[max_users][3][n_lanes]; // [place]: of point^2, their product, and received^2
        std::memset(sums, 0, k * sizeof *sums);
        for (int item = 0; item < int(out.each); item += lattice.copies) {
            try_probe(lattice, probe, item, vectors);
            const int used = std::min(lattice.copies, int(out.each) - item) * lattice.width;
            for (int place = 0; place < k; ++place) {
                const Pair* e = vectors.misses.data();
                const Pair point = e[place] + sum_of_products(lattice.row(place), e, place);
                const Pair received = sum_of_products(rows + place * n, vectors.u.data(), n);
                for (int lane = 0; lane < n_lanes; ++lane) {
                    const double counts = lane < used;
                    const double x = counts * point.x[lane], y = counts * point.y[lane];
                    const double r = counts * received.x[lane], s = counts * received.y[lane];
                    sums[place][0][lane] += x * x + y * y;
                    sums[place][1][lane] += x * r + y * s;
                    sums[place][2][lane] += r * r + s * s;
                }
            }
        }
        for (int first = 0; first < lattice.width; ++first)
            for (int user = 0; user < k; ++user) {
                double sum[3] = {};
                for (int lane = first; lane < n_lanes; lane += lattice.width)
                    for (int i = 0; i < 3; ++i)
                        sum[i] += sums[lattice.places[user][first]][i][lane];
                const double gain = sum[1] / (sum[0] + 1e-300);
                const std::size_t at = (lattice.first + first) * k + user;
                out.gains[at] = gain / setup_.periods[user];
                out.variances[at] = std::max(sum[2] - gain * sum[1], 0.0) / double(out.each);
            }
    }

    // With no perturbation, a point of one user has the misses L^-1 x.
    void write_matrix(const Lattice& lattice, const Pair* rows, LaneVectors& vectors,
                      const Reception& out) const
    {
        const int k = setup_.n_users, n = setup_.n_antennas;
        Pair* const e = vectors.misses.data();
        for (int user = 0; user < k; ++user) {
            vectors.misses.clear();
            for (int lane = 0; lane < n_lanes; ++lane)
                e[lattice.places[user][lane]].set(lane, 1);
            for (int place = 1; place < k; ++place)
                e[place] = e[place] - sum_of_products(lattice.row(place), e, place);
            vectors.send(lattice);
            for (int lane = 0; lane < lattice.width; ++lane) {
                const Pair* h = rows + lattice.places[user][lane] * n;
                const std::size_t c = lattice.first + lane;
                float own = 0;
                for (int a = 0; a < n; ++a)
                    own += times(h[a].get(lane), vectors.u[a].get(lane)).real();
                const float factor = float(out.gains[c * k + user] / own);
                for (int a = 0; a < n; ++a)
                    out.matrix[(c * n + a) * k + user] =
                        own > 0 && std::isfinite(own * factor) ? factor * vectors.u[a].get(lane) : 0;
            }
        }
    }

    const PeriodicSetup& setup_;
    const std::size_t n_;
    LaneArray<Lattice> lattices_;
    Matrix<float> memory_;
    std::vector<Fault> faults_;
    std::size_t usable_;
    double level_ = 1;
};

class PeriodicPlanner final : public Planner {
public:
    PeriodicPlanner(Setup setup, std::vector<double> periods, int paths)
        : setup_{std::move(setup), std::move(periods), paths, {}}
    {
        for (int user = 0; user < setup_.n_users; ++user) {
            auto& points = setup_.points.emplace_back();
            for (const Complex point : setup_.alphabet(user).points)
                points.push_back(Sample(point / setup_.periods[user]));
        }
    }

    std::unique_ptr<Plan> plan(Stack stack) const override
    {
        return std::unique_ptr<Plan>(new LatticePlan(setup_, stack));
    }

    static std::unique_ptr<Planner> make(Setup setup, std::vector<double> periods, int paths)
    {
        return std::make_unique<PeriodicPlanner>(std::move(setup), std::move(periods), paths);
    }

private:
    PeriodicSetup setup_;
};
WCSLP_END_PATH

const wcslp::PeriodicKernels wcslp::PeriodicKernels::WCSLP_PATH{PeriodicPlanner::make};
