// Work that several threads can share. They last for one call, so a fork finds none of them.
#pragma once
#include <algorithm>
#include <atomic>
#include <functional>
#include <future>
#include <vector>

// Hands out the numbers below `size`, each to the first thread that asks.
class Queue {
public:
    explicit Queue(std::size_t size) : size_(size) {}
    bool take(std::size_t& job) { return (job = next_++) < size_; }

    void drain(int threads, const std::function<void()>& worker) const
    {
        std::vector<std::future<void>> helpers;
        while (helpers.size() + 1 < std::min<std::size_t>(threads, size_))
            helpers.push_back(std::async(std::launch::async, worker));
        worker();
        for (auto& helper : helpers)
            helper.get();
    }

private:
    const std::size_t size_;
    std::atomic<std::size_t> next_{0};
};
