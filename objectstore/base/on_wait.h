#pragma once

#include <functional>

namespace tandem {

// Tells a writer's caller that the store is about to hold the writer back. It may be empty.
using OnWait = std::function<void()>;

inline void announce_wait(const OnWait& on_wait) {
  if (on_wait) on_wait();
}

}  // namespace tandem
