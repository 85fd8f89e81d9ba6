#pragma once

#include <span>

#include "objectstore/core.h"

namespace tandem {

// A block on its way to the HDD.
struct HomeWrite {
  // What an SSD cache does with it.
  enum class Caching {
    never,
    if_cached,  // It is part of a stream.
    always,
  };

  Address address;
  const char* memory;
  Caching caching = Caching::never;
};

// Writes them durably, as a sweep. Returns how many requests that took.
size_t write_home(Core& core, std::span<const HomeWrite> writes);

}  // namespace tandem
