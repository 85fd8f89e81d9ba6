#pragma once

#include <span>
#include <vector>

#include "objectstore/volume/volume.h"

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

// Takes replay's blocks to the HDD. An SSD cache derives one that keeps some of them.
class HomeWriter {
 public:
  explicit HomeWriter(const Volume& volume) : volume_(volume) {}
  virtual ~HomeWriter() = default;

  // Whether blocks should stay where they are, even if the disk could save time by moving them.
  virtual bool keeps_addresses() const { return false; }
  // Comes before a batch is planned, while the caller holds no object's lock.
  virtual void make_room() {}
  // Takes out the blocks that it has made durable elsewhere. The caller's commits must follow.
  virtual void divert(std::vector<HomeWrite>& /*writes*/) {}
  // Writes the blocks durably, as a sweep. Returns how many requests that took.
  virtual size_t write(std::span<const HomeWrite> writes);

 private:
  const Volume& volume_;
};

}  // namespace tandem
