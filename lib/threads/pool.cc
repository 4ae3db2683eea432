// SPDX-License-Identifier: GPL-3.0-or-later
// Helper threads, started when first wanted and shared by all calls.
//
// A call takes a millisecond or two, and waking an idle core can take as long. So a call never
// waits for a helper to arrive, and a helper stays awake for a moment in case another call follows.
#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <vector>

#include "threads/queue.h"

namespace {

constexpr std::chrono::milliseconds stay_awake{2};

struct Offer {
    const std::function<void()>& worker;
    std::atomic<int> at_work{0};
    std::exception_ptr error{};
};

class Pool {
public:
    // Never destroyed, as its threads outlive static objects. A forked child has none of them.
    static Pool& of_this_process()
    {
        static std::atomic<Pool*> current{nullptr};
        Pool* pool = current;
        if (!pool || pool->process_ != getpid())
            current = pool = new Pool;
        return *pool;
    }

    void run(int helpers, const std::function<void()>& worker)
    {
        Offer offer{worker};
        {
            const std::lock_guard<std::mutex> lock(mutex_);
            for (; int(threads_.size()) < helpers; avoided_core_ = -1)
                threads_.emplace_back([this] { serve(); });
            keep_helpers_off_this_core();
            places_.insert(places_.end(), helpers, &offer);
            wanted_ = true;
        }
        wake_.notify_all();
        work_on(offer);
        {
            const std::lock_guard<std::mutex> lock(mutex_);
            places_.erase(std::remove(places_.begin(), places_.end(), &offer), places_.end());
            wanted_ = !places_.empty();
        }
        while (offer.at_work > 0)
            std::this_thread::yield();
        if (offer.error)
            std::rethrow_exception(offer.error);
    }

private:
    // Linux may queue a woken thread behind its waker, and move it only when the call is over.
    void keep_helpers_off_this_core()
    {
#if defined(__linux__)
        const int here = sched_getcpu();
        cpu_set_t others;
        if (here == avoided_core_ || here < 0 || sched_getaffinity(0, sizeof others, &others) != 0)
            return;
        avoided_core_ = here;
        if (CPU_COUNT(&others) > 1)
            CPU_CLR(here, &others);
        for (std::thread& thread : threads_)
            pthread_setaffinity_np(thread.native_handle(), sizeof others, &others);
#endif
    }

    void work_on(Offer& offer)
    {
        try {
            offer.worker();
        } catch (...) {
            const std::lock_guard<std::mutex> lock(mutex_);
            offer.error = std::current_exception();
        }
    }

    [[noreturn]] void serve()
    {
        for (;;) {
            const auto bedtime = std::chrono::steady_clock::now() + stay_awake;
            while (!wanted_ && std::chrono::steady_clock::now() < bedtime)
                std::this_thread::yield();
            std::unique_lock<std::mutex> lock(mutex_);
            if (places_.empty()) {
                if (std::chrono::steady_clock::now() >= bedtime)
                    wake_.wait(lock);
                continue;
            }
            Offer& offer = *places_.back();
            places_.pop_back();
            wanted_ = !places_.empty();
            ++offer.at_work;
            lock.unlock();
            work_on(offer);
            --offer.at_work;
        }
    }

    const pid_t process_ = getpid();
    std::mutex mutex_;
    std::condition_variable wake_;
    std::vector<Offer*> places_; // one for each helper that a call could still use
    std::atomic<bool> wanted_{false};
    std::vector<std::thread> threads_;
    int avoided_core_ = -1;
};

} // namespace

bool wcslp::Queue::take(std::size_t& job)
{
    if (taken_++ >= size_)
        return false;
    job = std::this_thread::get_id() == maker_ ? front_++ : size_ - ++back_;
    return true;
}

void wcslp::Queue::drain(int threads, const std::function<void()>& worker) const
{
    if (const std::size_t useful = std::min<std::size_t>(threads, size_); useful > 1)
        Pool::of_this_process().run(int(useful) - 1, worker);
    else
        worker();
}
