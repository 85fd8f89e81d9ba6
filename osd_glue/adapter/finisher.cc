#include "osd_glue/adapter/finisher.h"

#include <pthread.h>

#include <utility>

namespace tandem::glue {

Finisher::Finisher() : thread_([this] { run(); }) {}

Finisher::~Finisher() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  thread_.join();
}

void Finisher::add(ContextList& batch) {
  {
    const std::lock_guard lock(mutex_);
    waiting_.splice(waiting_.end(), batch);
  }
  changed_.notify_all();
}

void Finisher::wait_until_idle() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return waiting_.empty() && !running_; });
}

void Finisher::run() {
  pthread_setname_np(pthread_self(), "tandem_finish");
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return !waiting_.empty() || stopping_; });
    if (waiting_.empty()) return;
    const ContextList batch = std::exchange(waiting_, {});
    running_ = true;
    lock.unlock();
    for (Context* context : batch) context->complete(0);
    lock.lock();
    running_ = false;
    changed_.notify_all();
  }
}

}  // namespace tandem::glue
