// SPDX-License-Identifier: GPL-3.0-or-later
// The solutions of every symbol vector of one channel, for alphabets small enough to list.
//
// Entries come from the same solver, so output is the same to the bit with or without the table.

// The solved vectors of one batch, wherever they are stored.
struct Solutions {
    const float* samples[batch_size];
    Outcome outcome[batch_size];
};

class Table {
public:
    Table(int n_users, int n_antennas, int order)
        : n_users_(n_users), row_length_(2 * n_antennas), order_(order)
    {
        const double entries = std::pow(double(order), n_users);
        if (entries * row_length_ * sizeof(float) <= max_bytes)
            size_ = std::size_t(entries);
    }

    // Called with the length of each request. Filling starts once the channel has been asked for
    // as many vectors as the table holds, and adds no more entries than the request has vectors.
    // So no call takes more than about twice as long as it would without a table.
    template <class Solver>
    bool ready_after(std::size_t requested, Solver& solver)
    {
        if (size_ == 0 || ready_.load(std::memory_order_acquire))
            return size_ > 0;
        const std::lock_guard<std::mutex> lock(filling_);
        demand_ += requested;
        if (demand_ < size_)
            return false;
        if (!samples_) {
            outcomes_.resize(size_);
            samples_ = std::make_unique<Matrix<float>>(size_, row_length_);
        }
        for (const std::size_t end = std::min(size_, filled_ + requested); filled_ < end;)
            fill(int(std::min<std::size_t>(batch_size, end - filled_)), solver);
        ready_.store(filled_ == size_, std::memory_order_release);
        return filled_ == size_;
    }

    void look_up(const Symbols& symbols, int count, Solutions& solutions) const
    {
        std::uint32_t entry[batch_size] = {};
        for (int user = 0; user < n_users_; ++user)
            for (int v = 0; v < batch_size; ++v)
                entry[v] = entry[v] * order_ + symbols.of[user][v];
        for (int v = 0; v < count; ++v) {
            solutions.samples[v] = (*samples_)[entry[v]];
            __builtin_prefetch(solutions.samples[v]);
            solutions.outcome[v] = outcomes_[entry[v]];
        }
    }

private:
    static constexpr std::size_t max_bytes = 8 << 20; // to stay in the last-level cache

    template <class Solver>
    void fill(int count, Solver& solver)
    {
        Symbols symbols;
        for (int v = 0; v < count; ++v) {
            auto rest = std::uint32_t(filled_ + v);
            for (int user = n_users_ - 1; user >= 0; --user, rest /= order_)
                symbols.of[user][v] = Symbol(rest % order_);
        }
        Solutions solutions;
        solver.solve(symbols, count, solutions);
        for (int v = 0; v < count; ++v, ++filled_) {
            std::copy_n(solutions.samples[v], row_length_, (*samples_)[filled_]);
            outcomes_[filled_] = solutions.outcome[v];
        }
    }

    const int n_users_, row_length_;
    const std::uint32_t order_;
    std::size_t size_ = 0, demand_ = 0, filled_ = 0;
    std::unique_ptr<Matrix<float>> samples_;
    std::vector<Outcome> outcomes_;
    std::atomic<bool> ready_{false};
    std::mutex filling_;
};
