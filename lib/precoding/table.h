// The solutions of every symbol vector of one channel, for alphabets small enough to list.
//
// Entries come from the same solver, so output is the same to the bit with or without the table.
#pragma once
#include <atomic>
#include <mutex>
#include "precoding/batch.h"

class SolutionTable {
public:
    SolutionTable(const Users& users, std::size_t n_channels)
        : users_(users), row_length_(2 * users.n_antennas)
    {
        double entries = 1;
        for (int user = 0; user < users.n_users; ++user)
            entries *= users.order(user);
        if (n_channels == 1 && entries * row_length_ * sizeof(float) <= max_bytes)
            size_ = std::size_t(entries);
    }

    // Called with the length of each request. Filling starts once the channel has been asked for
    // as many vectors as the table holds, and adds no more entries than the request has vectors.
    // So no call takes more than about twice as long as it would without a table.
    template <class Solver>
    bool ready_after(std::size_t requested, Solver& solver, Totals& totals)
    {
        if (size_ == 0 || ready_.load(std::memory_order_acquire))
            return size_ > 0;
        // Never waits: after a fork, the thread that holds the lock may be gone.
        const std::unique_lock<std::mutex> lock(filling_, std::try_to_lock);
        if (!lock)
            return false;
        demand_ += requested;
        if (demand_ < size_)
            return false;
        if (!samples_) {
            outcomes_.resize(size_);
            samples_ = std::make_unique<Matrix<float>>(size_, row_length_, Uninitialised{});
        }
        for (const std::size_t end = std::min(size_, filled_ + requested); filled_ < end;)
            fill(int(std::min<std::size_t>(batch_size, end - filled_)), solver, totals);
        ready_.store(filled_ == size_, std::memory_order_release);
        return filled_ == size_;
    }

    void look_up(const Batch& batch, Solutions& solutions) const
    {
        std::uint32_t entry[batch_size] = {};
        for (int user = 0; user < users_.n_users; ++user)
            for (int v = 0, order = users_.order(user); v < batch_size; ++v)
                entry[v] = entry[v] * order + batch.symbols[user][v];
        for (int v = 0; v < batch.count; ++v) {
            solutions.samples[v] = (*samples_)[entry[v]];
            __builtin_prefetch(solutions.samples[v]);
            solutions.outcome[v] = outcomes_[entry[v]];
        }
    }

private:
    static constexpr std::size_t max_bytes = 8 << 20; // to stay in the last-level cache

    template <class Solver>
    void fill(int count, Solver& solver, Totals& totals)
    {
        Batch batch;
        batch.add(0, 0, count);
        for (int v = 0; v < count; ++v) {
            auto rest = std::uint32_t(filled_ + v);
            for (int user = users_.n_users - 1; user >= 0; rest /= users_.order(user--))
                batch.symbols[user][v] = Symbol(rest % users_.order(user));
        }
        Solutions solutions;
        solver.solve(batch, solutions, totals);
        for (int v = 0; v < count; ++v, ++filled_) {
            std::copy_n(solutions.samples[v], row_length_, (*samples_)[filled_]);
            outcomes_[filled_] = solutions.outcome[v];
        }
    }

    const Users& users_;
    const int row_length_;
    std::size_t size_ = 0, demand_ = 0, filled_ = 0;
    std::unique_ptr<Matrix<float>> samples_;
    std::vector<Outcome> outcomes_;
    std::atomic<bool> ready_{false};
    std::mutex filling_;
};
