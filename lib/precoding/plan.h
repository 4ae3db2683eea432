// Factorises a stack of channels, and runs buffers through the solvers a batch at a time.
//
// Work is cut into jobs that do not depend on the number of threads, so neither does any result.
#pragma once
#include "precoding/cascade.h"
#include "precoding/lanes.h"
#include "precoding/table.h"
#include "queue.h"

template <int Width>
class SizedPlan final : public RegionPlan {
    // Not tuned: a job of either size takes some 50 microseconds, far longer than handing it out.
    static constexpr std::size_t channels_per_job = 32, vectors_per_job = 512;

public:
    SizedPlan(const Users& users, Stack stack)
        : users_(users), stack_(std::move(stack)), n_(stack_.n_channels),
          memory_(n_, Channel<float, Width>::size(users), Uninitialised{}), channels_(n_),
          table_(users, n_)
    {
        Queue queue((n_ + channels_per_job - 1) / channels_per_job);
        std::mutex reporting;
        queue.drain(users.threads_to_factorise(n_), [&] {
            LaneFactor<Width> lanes(users_);
            for (std::size_t job; queue.take(job);) {
                const std::size_t end = std::min(n_, (job + 1) * channels_per_job);
                for (std::size_t first = job * channels_per_job; first < end; first += lanes.lanes)
                    factorise(first, std::min(end, first + lanes.lanes), lanes, reporting);
            }
        });
        std::sort(faults_.begin(), faults_.end());
    }

    std::vector<Fault> faults() const override { return faults_; }

    Totals precode(const Buffers& buffers, std::size_t first, std::size_t end) const override
    {
        const std::size_t length = end - first, n_vectors = n_ * length;
        Totals totals;
        Cascade<Width> filler(users_, stack_, channels_.data());
        const bool tabulated = table_.ready_after(length, filler, totals);
        std::vector<Totals> of_job((n_vectors + vectors_per_job - 1) / vectors_per_job);
        Queue queue(of_job.size());
        queue.drain(users_.threads_for(n_vectors), [&] {
            Cascade<Width> cascade(users_, stack_, channels_.data());
            Batch batch;
            Solutions solutions;
            for (std::size_t job; queue.take(job);) {
                Totals sums;
                std::size_t channel = job * vectors_per_job / length;
                std::size_t item = first + job * vectors_per_job % length;
                std::size_t left = std::min(vectors_per_job, n_vectors - job * vectors_per_job);
                while (left > 0) {
                    for (batch.clear(); left > 0 && batch.count < batch_size;) {
                        const std::size_t room = batch_size - batch.count;
                        const std::size_t taken = std::min({room, left, end - item});
                        const Batch::Run run = batch.add(channel, item, int(taken));
                        sums.bad_symbols += buffers.by_symbol_type([&](auto type) {
                            return read_symbols<decltype(type)>(users_, buffers, run, batch);
                        });
                        left -= taken;
                        if ((item += taken) == end)
                            item = first, ++channel;
                    }
                    if (tabulated)
                        table_.look_up(batch, solutions);
                    else
                        cascade.solve(batch, solutions, sums);
                    deliver(batch, solutions, buffers, sums);
                }
                of_job[job] = sums;
            }
        });
        for (const Totals& sums : of_job)
            totals.add(sums);
        return totals;
    }

    void linear_matrix(std::complex<float>* out) const override
    {
        for (std::size_t c = 0; c < n_; ++c)
            channels_[c].linear_matrix(users_, out + c * users_.n_users * users_.n_antennas);
    }

    void linear_matrix(Complex* out) const override
    {
        Matrix<double> memory(1, Channel<double, Width>::size(users_));
        Channel<double, Width> channel;
        channel.place(users_, memory[0]);
        for (std::size_t c = 0; c < n_; ++c) {
            if (channels_[c].scales.spread == 0)
                channel.clear(users_);
            else
                channel.fill(Factor(users_, problem_of(users_, stack_, c)));
            channel.linear_matrix(users_, out + c * users_.n_users * users_.n_antennas);
        }
    }

    // A few weak channels may take most of a stack's power. So half of the probe is spread
    // evenly, and half by the channels' linear power.
    double mean_power(const Probe& probe) const override
    {
        const std::size_t n_vectors = probe.count;
        std::vector<double> shares(n_);
        double linear = 0, sum = 0;
        for (std::size_t c = 0; c < n_; ++c)
            linear += shares[c] = channels_[c].linear_power(users_);
        const double usable = double(n_ - faults_.size());
        if (users_.linear || !(linear > 0))
            return linear / std::max(usable, 1.0);
        for (double& share : shares)
            share = (share / linear + 1.0 / double(n_)) / 2 * double(n_vectors);

        Cascade<Width> cascade(users_, stack_, channels_.data());
        Batch batch;
        Solutions solutions;
        Totals unused;
        std::size_t channel = 0;
        double covered = shares[0];
        for (std::size_t k = 0; k < n_vectors;) {
            for (batch.clear(); k < n_vectors && batch.count < batch_size; ++k) {
                while (covered < double(k) + 0.5 && channel + 1 < n_)
                    covered += shares[++channel];
                for (int user = 0; user < users_.n_users; ++user)
                    batch.symbols[user][batch.count] =
                        std::min(probe.symbols[k * users_.n_users + user], users_.last[user]);
                if (batch.count > 0 && batch.runs[batch.n_runs - 1].channel == channel)
                    batch.runs[batch.n_runs - 1].end = ++batch.count;
                else
                    batch.add(channel, 0, 1);
            }
            cascade.solve(batch, solutions, unused);
            for (int r = 0; r < batch.n_runs; ++r)
                for (int v = batch.runs[r].begin; v < batch.runs[r].end; ++v)
                    sum += solutions.outcome[v].power / shares[batch.runs[r].channel];
        }
        return sum / usable;
    }

    bool rescale(double level) override
    {
        bool in_range = level < largest_amplitude;
        for (auto& channel : channels_) {
            channel.scales.cost *= level * level;
            channel.scales.amplification *= level;
            // With room to spare: `Factor` must agree, if a vector needs it.
            in_range = in_range && channel.scales.amplification < largest_amplitude / 2;
        }
        if (!in_range)
            return false;
        for (auto& channel : channels_)
            for (int i = 0, n = users_.output_size(); i < n; ++i)
                channel.output[i] *= float(level);
        for (double& amplitude : stack_.amplitudes)
            amplitude *= level;
        return true;
    }

private:
    void factorise(std::size_t first, std::size_t end, LaneFactor<Width>& lanes,
                   std::mutex& reporting)
    {
        for (std::size_t c = first; c < end; ++c)
            channels_[c].place(users_, memory_[c]);
        unsigned left = lanes.run(stack_, first, int(end - first), &channels_[first]);
        for (; left; left &= left - 1) {
            const std::size_t c = first + __builtin_ctz(left);
            try {
                channels_[c].fill(Factor(users_, problem_of(users_, stack_, c)));
            } catch (const UnusableChannel& error) {
                channels_[c].clear(users_);
                const std::lock_guard<std::mutex> lock(reporting);
                faults_.push_back({c, error.what()});
            }
        }
    }

    static void deliver(const Batch& batch, const Solutions& solutions, const Buffers& buffers,
                        Totals& sums)
    {
        for (int r = 0; r < batch.n_runs; ++r)
            write_samples(buffers, batch.runs[r], solutions);
        double power = 0, cost = 0;
        for (int v = 0; v < batch.count; ++v) {
            power += solutions.outcome[v].power;
            cost += solutions.outcome[v].cost;
        }
        sums.power += power;
        sums.cost += cost;
    }

    const Users& users_;
    Stack stack_;
    const std::size_t n_;
    Matrix<float> memory_;
    std::vector<Channel<float, Width>> channels_;
    std::vector<Fault> faults_;
    mutable SolutionTable table_;
};

template <int Width = 4>
Planner make_planner(Setup setup)
{
    if constexpr (Width < 2 * max_users)
        if (2 * setup.n_users > Width)
            return make_planner<2 * Width>(std::move(setup));
    const auto users = std::make_shared<const Users>(std::move(setup), Simd<float, Width>::lanes);
    return [users](Stack s) { return std::make_unique<SizedPlan<Width>>(*users, std::move(s)); };
}
