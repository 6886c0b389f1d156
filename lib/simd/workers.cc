// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/workers.h"

#include <unistd.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace gr::pim
{
namespace
{

/// The helpers of one calling thread. They outlive a batch, since a new thread takes longer to
/// reach an idle core than a batch takes.
class team
{
public:
    const pid_t owner = getpid();

    ~team()
    {
        {
            std::lock_guard lock(d_mutex);
            d_quit = true;
        }
        d_wake.notify_all();
        for (auto& helper : d_helpers)
            helper.join();
    }

    void run(size_t helpers, const std::function<void()>& work)
    {
        while (d_helpers.size() < helpers)
            d_helpers.emplace_back(&team::serve, this);
        offer(&work, helpers);
        d_wake.notify_all();
        attempt(work);
        offer(nullptr, 0);
        while (d_busy > 0)
            std::this_thread::yield();
        if (d_error)
            std::rethrow_exception(std::exchange(d_error, nullptr));
    }

private:
    void offer(const std::function<void()>* work, size_t places)
    {
        std::lock_guard lock(d_mutex);
        d_work = work;
        d_places = places;
    }

    void attempt(const std::function<void()>& work)
    {
        try {
            work();
        } catch (...) {
            std::lock_guard lock(d_mutex);
            d_error = std::current_exception();
        }
    }

    void serve()
    {
        using clock = std::chrono::steady_clock;
        for (;;) {
            // In a stream the next batch comes sooner than a sleeping core wakes.
            const auto until = clock::now() + std::chrono::microseconds(300);
            while (d_places == 0 && clock::now() < until)
                std::this_thread::yield();
            std::unique_lock lock(d_mutex);
            d_wake.wait(lock, [this] { return d_quit || d_places > 0; });
            if (d_quit)
                return;
            d_places--;
            d_busy++;
            const auto* work = d_work;
            lock.unlock();
            attempt(*work);
            d_busy--;
        }
    }

    std::mutex d_mutex;
    std::condition_variable d_wake;
    std::vector<std::thread> d_helpers;
    const std::function<void()>* d_work = nullptr;
    std::atomic<size_t> d_places{0}, d_busy{0};
    std::exception_ptr d_error;
    bool d_quit = false;
};

/// A forked process inherits the team but none of its threads, and must not wait for them.
struct delete_if_ours {
    void operator()(team* helpers) const
    {
        if (helpers->owner == getpid())
            delete helpers;
    }
};

} // namespace

void share_work(size_t threads, const std::function<void()>& work)
{
    if (threads <= 1)
        return work();
    thread_local std::unique_ptr<team, delete_if_ours> helpers;
    if (!helpers || helpers->owner != getpid())
        helpers.reset(new team);
    helpers->run(threads - 1, work);
}

} // namespace gr::pim
