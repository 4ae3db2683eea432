// SPDX-License-Identifier: GPL-3.0-or-later
// Work that several threads can share.
#pragma once
#include <atomic>
#include <functional>

namespace wcslp {

// Hands out the numbers below `size`, each to the first thread that asks.
class Queue {
public:
    explicit Queue(std::size_t size) : size_(size) {}
    bool take(std::size_t& job) { return (job = next_++) < size_; }
    void drain(int threads, const std::function<void()>& worker) const;

private:
    const std::size_t size_;
    std::atomic<std::size_t> next_{0};
};

} // namespace wcslp
