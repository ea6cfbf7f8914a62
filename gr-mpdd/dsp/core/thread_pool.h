#pragma once

#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::mpdd::dsp {

/// Threads that help their owner with a job, which any number of them can share.
///
/// The owner waits only for those that joined in. So a thread that the system wakes late, as on a
/// machine whose cores are all busy, holds nothing up.
class ThreadPool
{
public:
    /// Takes a number that no other thread on the job has: 0 for the owner.
    using Job = std::function<void(int)>;

    explicit ThreadPool(int helpers);
    ~ThreadPool();

    /// Runs `job` here, and on up to `helpers` more threads. It rethrows what any of them throws.
    void run(int helpers, const Job& job);

private:
    void help(int number);
    void stop();

    std::mutex d_mutex;
    std::condition_variable d_offered, d_done;
    const Job* d_job = nullptr;
    int d_places = 0, d_running = 0;
    bool d_stopping = false;
    std::exception_ptr d_error;
    std::vector<std::thread> d_threads;
};

} // namespace gr::mpdd::dsp
