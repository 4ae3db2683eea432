// Pivoting in float32; what fails its check, in float64; what fails again, by Lawson-Hanson.
#pragma once
#include <optional>
#include "precoding/nnls.h"
#include "precoding/pivoting.h"

// For one thread, in one call.
template <int Width>
class Cascade {
    using Fast = Pivoting<float, Width>;
    using Precise = Pivoting<double, Width>;

public:
    Cascade(const Users& users, const Stack& stack, typename Fast::Channels channels)
        : users_(users), stack_(stack), channels_(channels)
    {
    }

    // The solutions are valid until this thread next solves.
    void solve(const Batch& batch, Solutions& solutions, Totals& totals)
    {
        const std::uint64_t failed = Fast(users_).solve(batch, channels_, *work_);
        for (int r = 0; failed && r < batch.n_runs; ++r)
            redo(batch, batch.runs[r], failed, totals);
        for (int v = 0; v < batch.count; ++v) {
            solutions.samples[v] = samples_of(v);
            solutions.outcome[v] = work_->outcome[v];
        }
    }

private:
    struct Careful {
        const std::size_t index;
        const Factor factor;
        Matrix<double> memory;
        Channel<double, Width> channel;
        std::optional<LawsonHanson> last_resort;

        Careful(const Users& users, const Stack& stack, std::size_t index)
            : index(index), factor(users, problem_of(users, stack, index)),
              memory(1, Channel<double, Width>::size(users), Uninitialised{})
        {
            channel.place(users, memory[0]);
            channel.fill(factor);
        }
    };

    // Kept, because allocating and freeing so much makes the heap tidy itself on every call.
    static typename Fast::Workspace* of_this_thread()
    {
        static thread_local const std::unique_ptr<typename Fast::Workspace> kept(
            new typename Fast::Workspace); // make_unique would zero it all
        return kept.get();
    }

    float* samples_of(int v) { return work_->samples + v * users_.columns; }

    void redo(const Batch& batch, const Batch::Run& run, std::uint64_t failed, Totals& totals)
    {
        int origin[batch_size], count = 0;
        for (int v = run.begin; v < run.end; ++v)
            if (failed >> v & 1)
                origin[count++] = v;
        if (count == 0)
            return;
        Batch chosen;
        chosen.add(0, 0, count);
        for (int user = 0; user < users_.n_users; ++user)
            for (int k = 0; k < count; ++k)
                chosen.symbols[user][k] = batch.symbols[user][origin[k]];
        if (!careful_ || careful_->index != run.channel)
            careful_ = std::make_unique<Careful>(users_, stack_, run.channel);
        if (!precise_work_)
            precise_work_.reset(new typename Precise::Workspace);
        totals.in_float64 += count;
        const auto failed_again = Precise(users_).solve(chosen, &careful_->channel, *precise_work_);
        for (int k = 0; k < count; ++k) {
            const int v = origin[k];
            if (failed_again >> k & 1) {
                if (!careful_->last_resort)
                    careful_->last_resort.emplace(careful_->factor);
                work_->outcome[v] = careful_->last_resort->solve(chosen, k, samples_of(v));
                ++totals.in_nnls;
            } else {
                std::copy_n(precise_work_->samples + k * users_.columns, 2 * users_.n_antennas,
                            samples_of(v));
                work_->outcome[v] = precise_work_->outcome[k];
            }
        }
    }

    const Users& users_;
    const Stack& stack_;
    const typename Fast::Channels channels_;
    typename Fast::Workspace* const work_ = of_this_thread();
    std::unique_ptr<typename Precise::Workspace> precise_work_;
    std::unique_ptr<Careful> careful_;
};
