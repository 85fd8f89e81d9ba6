#pragma once

#include <list>
#include <mutex>

#include "objectstore/device/io_batch.h"
#include "objectstore/device/label.h"

namespace tandem {

// What a shingled disk needs beside writes in order. A drive-managed one needs nothing.
// Thread-safe.
class ShingledDisk {
 public:
  // Reads the pointers. Throws if the disk's zones are not those of the label.
  ShingledDisk(Device& device, const Label& label);

  // The bytes that the band at this offset held at the mount, if the disk tells.
  std::optional<uint64_t> fill_at(uint64_t offset) const;
  bool is_retired(uint64_t offset) const;
  // Comes before each write. One at the start of a band resets that, and the band that has been
  // open for longest is closed if there would be too many.
  void prepare_write(uint64_t offset, uint64_t length);

  Device& device;
  const Shingles shingles;

 private:
  uint64_t reported_fill(uint64_t offset) const;
  void check(int error, const char* action, uint64_t band) const;

  HostManaged* const host_managed_;
  std::vector<uint64_t> fills_;
  std::mutex mutex_;
  std::list<uint64_t> open_;  // Their offsets, the last written first. Guarded by mutex_.
};

}  // namespace tandem
