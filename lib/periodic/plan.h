// Precodes to periodic targets: the cost of a `Stack`, over phi = amplitude * (point + period *
// Gaussian integers). It runs the caller's buffers, or a probe, through the search.
#pragma once
#include "periodic/reception.h"
#include "queue.h"

class LatticePlan final : public Plan {
    static constexpr std::size_t steps_per_job = 32;

public:
    LatticePlan(const PeriodicSetup& setup, Stack stack)
        : setup_(setup), stack_(std::move(stack)), n_((stack_.n_channels + n_lanes - 1) / n_lanes),
          lattices_(n_), memory_(n_, Lattice::size(setup), Uninitialised{})
    {
        std::vector<std::vector<Fault>> faults(n_);
        Queue queue(n_);
        queue.drain(setup.threads_to_factorise(stack_.n_channels), [&] {
            Orthogonaliser factor(setup, setup.periods);
            for (std::size_t i; queue.take(i);)
                factor.run(stack_, i * n_lanes, memory_[i], lattices_[i], faults[i]);
        });
        for (const auto& some : faults)
            faults_.insert(faults_.end(), some.begin(), some.end());
    }

    std::vector<Fault> faults() const override { return faults_; }

    Totals precode(const Buffers& buffers, std::size_t first, std::size_t end) const override
    {
        const std::size_t span = steps_per_job * lattices_[0].copies;
        const std::size_t each = (end - first + span - 1) / span;
        std::vector<Totals> of_job(n_ * each);
        Queue queue(of_job.size());
        const double work = double(stack_.n_channels * (end - first)) * (setup_.paths + 4) / 8;
        queue.drain(setup_.threads_for(work), [&] {
            LaneVectors vectors(setup_, float(level_));
            for (std::size_t job; queue.take(job);) {
                const std::size_t from = first + job % each * span;
                const Lattice& lattice = lattices_[job / each];
                of_job[job] = run(lattice, buffers, from, std::min(end, from + span), vectors);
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
                const Floats power = vectors.try_probe(lattice, probe, item);
                for (int lane = 0; lane < lattice.width * lattice.copies; ++lane)
                    if (item + lattice.ahead[lane] < counts[lane])
                        sum += power[lane] / double(counts[lane]);
            }
        }
        return sum / double(stack_.n_channels - faults_.size());
    }

    void measure(const Probe& probe, const Reception& out) const
    {
        Receivers receivers(setup_, stack_, level_, out);
        for (std::size_t i = 0; i < n_; ++i)
            receivers.measure(lattices_[i], probe);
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
    Totals run(const Lattice& lattice, const Buffers& buffers, std::size_t first, std::size_t end,
               LaneVectors& vectors) const
    {
        const int n_users = setup_.n_users, n_antennas = setup_.n_antennas;
        char *from[max_users][n_lanes], *to[max_antennas][n_lanes];
        find_lanes(lattice, buffers.symbols, from);
        find_lanes(lattice, buffers.samples, to);
        const auto load =
            buffers.by_symbol_type([](auto type) { return &LaneVectors::load<decltype(type)>; });
        Totals totals;
        Floats powers{}, costs{};
        for (std::size_t item = first; item < end; item += lattice.copies) {
            const int used = int(std::min<std::size_t>(lattice.copies, end - item)) * lattice.width;
            for (int user = 0; user < n_users; ++user) {
                const std::ptrdiff_t offset = std::ptrdiff_t(item) * buffers.symbols[user].stride;
                totals.bad_symbols += (vectors.*load)(lattice, user, from[user], offset, used);
            }
            vectors.search(lattice);
            const Mask in_use = Simd<float>::positions(0) < used;
            const Floats power = vectors.send(lattice);
            Floats cost{};
            for (int k = 0; k < n_users; ++k)
                cost += lattice.weights[k] * dot(vectors.misses[k], vectors.misses[k]);
            powers += in_use ? power : Floats{}, costs += in_use ? cost : Floats{};
            for (int a = 0; a < n_antennas; ++a) {
                const std::ptrdiff_t offset = std::ptrdiff_t(item) * buffers.samples[a].stride;
                float parts[2 * n_lanes];
                Simd<float>::join(vectors.u[a].x, vectors.u[a].y, parts);
#pragma GCC unroll 4
                for (int lane = 0; lane < used; ++lane)
                    std::memcpy(to[a][lane] + offset, parts + 2 * lane, sizeof(Sample));
            }
        }
        totals.power = Simd<float>::sum(powers);
        totals.cost = level_ * level_ * Simd<float>::sum(costs * lattice.scale);
        return totals;
    }

    // Where each lane's first item is, as [stream][lane].
    static void find_lanes(const Lattice& lattice, const std::vector<Stream>& streams,
                           char* (*out)[n_lanes])
    {
        for (const Stream stream : streams) {
            for (int lane = 0; lane < n_lanes; ++lane)
                (*out)[lane] = stream.at(lattice.ahead[lane], lattice.channel(lane));
            ++out;
        }
    }

    const PeriodicSetup& setup_;
    const Stack stack_;
    const std::size_t n_;
    std::vector<Lattice> lattices_;
    Matrix<float> memory_;
    std::vector<Fault> faults_;
    double level_ = 1;
};

inline Planner make_planner(Setup given, std::vector<double> periods, int paths)
{
    const std::shared_ptr<PeriodicSetup> setup(new PeriodicSetup{given, periods, paths, {}});
    for (int user = 0; user < given.n_users; ++user) {
        auto& points = setup->points.emplace_back();
        for (const Complex point : given.alphabet(user).points)
            points.push_back(Sample(point / periods[user]));
    }
    return [setup](Stack s) { return std::make_unique<LatticePlan>(*setup, std::move(s)); };
}
