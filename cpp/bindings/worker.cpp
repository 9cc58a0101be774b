#include "worker.hpp"

#include <pybind11/pybind11.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <future>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>

namespace hestoncore::bindings {
namespace {

constexpr std::chrono::milliseconds patience(50);

/// Starting OpenMP's threads takes milliseconds, so a worker waits a moment for the next task of a
/// sampler's loop. Then it ends, and leaves no thread behind.
class Worker : public std::enable_shared_from_this<Worker> {
   public:
    void submit(std::packaged_task<void()> task) {
        const std::scoped_lock lock(mutex_);
        if (!running_) {
            std::thread([self = shared_from_this()] { self->serve(); }).detach();
            running_ = true;
        }
        task_ = std::move(task);
        ready_.notify_one();
    }

   private:
    void serve() {
        std::unique_lock lock(mutex_);
        while (ready_.wait_for(lock, patience, [this] { return task_.valid(); })) {
            auto task = std::exchange(task_, {});
            lock.unlock();
            task();
            lock.lock();
        }
        running_ = false;
    }

    std::mutex mutex_;
    std::condition_variable ready_;
    std::packaged_task<void()> task_;
    bool running_ = false;
};

/// Each calling thread has its own. A forked child has no worker thread, and so starts afresh; its
/// copy of the old worker is never destroyed while that thread's reference to it stands.
Worker& own_worker() {
    thread_local std::shared_ptr<Worker> worker;
    thread_local pid_t owner = 0;
    if (owner != getpid()) {
        worker = std::make_shared<Worker>();
        owner = getpid();
    }
    return *worker;
}

}  // namespace

ReleasedGil::ReleasedGil() : state_(PyEval_SaveThread()) {}

ReleasedGil::~ReleasedGil() {
    try {
        PyEval_RestoreThread(static_cast<PyThreadState*>(state_));
    } catch (...) {
        // Python is exiting, and ends a daemon thread by unwinding it. That would abort the
        // process, so the thread waits here for the end, as it does from Python 3.14.
        while (true) {
            pause();
        }
    }
}

void run_on_worker(int threads, const std::function<void(const Execution&)>& work) {
    std::atomic<bool> stop = false;
    std::packaged_task<void()> task([&] { work(Execution{threads, &stop}); });
    std::future<void> result = task.get_future();
    own_worker().submit(std::move(task));
    const auto finished = [&] {
        const ReleasedGil released;
        return result.wait_for(patience) == std::future_status::ready;
    };
    while (!finished()) {
        if (PyErr_CheckSignals() != 0) {
            const pybind11::error_already_set interruption;
            stop = true;
            while (!finished()) {
            }
            throw pybind11::error_already_set(interruption);
        }
    }
    result.get();
}

}  // namespace hestoncore::bindings
