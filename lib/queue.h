// Work that several threads can share. Each serves one call, so a fork does no harm.
#pragma once
#include <algorithm>
#include <atomic>
#include <functional>
#include <future>
#include <thread>
#include <vector>

// Hands out the numbers below `size`, each to the first thread that asks.
class Queue {
public:
    explicit Queue(std::size_t size) : size_(size) {}
    bool take(std::size_t& job) { return (job = next_++) < size_; }

    // A busy machine may take longer to start a helper than the work takes. So a turn falls to the
    // first thread that waits for it, and the caller waits only for helpers that have begun.
    void drain(int threads, const std::function<void()>& worker) const
    {
        if (threads < 2 || size_ < 2)
            return worker();
        std::vector<std::shared_future<void>> turns(std::min<std::size_t>(threads, size_));
        for (auto& turn : turns)
            turn = std::async(std::launch::deferred, worker);
        try {
            for (std::size_t i = 1; i < turns.size(); ++i)
                std::thread([turn = turns[i]] { turn.wait(); }).detach();
        } catch (const std::exception&) { // the system has no more threads, and fewer will do
        }
        std::for_each(turns.begin(), turns.end(), [](auto& turn) { turn.wait(); });
        std::for_each(turns.begin(), turns.end(), [](auto& turn) { turn.get(); }); // may throw
    }

private:
    const std::size_t size_;
    std::atomic<std::size_t> next_{0};
};
