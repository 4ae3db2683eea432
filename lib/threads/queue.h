// SPDX-License-Identifier: GPL-3.0-or-later
// Work that several threads can share.
#pragma once
#include <atomic>
#include <functional>
#include <thread>

namespace wcslp {

// Hands out the numbers below `size`, each once. Its maker takes them from the front and helpers
// from the back, so that a core mostly meets the data that it had in the call before.
class Queue {
public:
    explicit Queue(std::size_t size) : size_(size) {}
    bool take(std::size_t& job);
    void drain(int threads, const std::function<void()>& worker) const;

private:
    const std::size_t size_;
    const std::thread::id maker_ = std::this_thread::get_id();
    std::size_t front_ = 0;
    std::atomic<std::size_t> taken_{0}, back_{0};
};

} // namespace wcslp
