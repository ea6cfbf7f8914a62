#include "thread_pool.h"

#include <utility>

namespace gr::mpdd::dsp {
namespace {

std::exception_ptr error_of(const ThreadPool::Job& job, int number)
{
    try {
        job(number);
        return nullptr;
    } catch (const std::exception&) {
        return std::current_exception();
    }
}

} // namespace

ThreadPool::ThreadPool(int helpers)
{
    try {
        for (int number = 1; number <= helpers; ++number)
            d_threads.emplace_back(&ThreadPool::help, this, number);
    } catch (...) {
        stop();
        throw;
    }
}

ThreadPool::~ThreadPool() { stop(); }

void ThreadPool::stop()
{
    {
        const std::lock_guard lock(d_mutex);
        d_stopping = true;
    }
    d_offered.notify_all();
    for (std::thread& thread : d_threads)
        thread.join();
}

void ThreadPool::help(int number)
{
    std::unique_lock lock(d_mutex);
    for (;;) {
        d_offered.wait(lock, [this] { return d_places > 0 || d_stopping; });
        if (d_stopping)
            return;
        --d_places, ++d_running;
        lock.unlock();
        const std::exception_ptr error = error_of(*d_job, number);
        lock.lock();
        if (error)
            d_error = error;
        if (--d_running == 0)
            d_done.notify_one();
    }
}

void ThreadPool::run(int helpers, const Job& job)
{
    if (helpers < 1 || d_threads.empty())
        return job(0);
    std::unique_lock lock(d_mutex);
    d_job = &job;
    d_places = helpers;
    lock.unlock();
    d_offered.notify_all();
    const std::exception_ptr own = error_of(job, 0);
    lock.lock();
    d_places = 0;
    d_done.wait(lock, [this] { return d_running == 0; });
    const std::exception_ptr other = std::exchange(d_error, nullptr);
    if (own || other)
        std::rethrow_exception(own ? own : other);
}

} // namespace gr::mpdd::dsp
