#pragma once

#include "objectstore/device/roster.h"

namespace tandem {

// A TwinRecord on every SSD of an array. A member that fails is dropped. Not thread-safe.
class MirroredRecord {
 public:
  MirroredRecord(Roster& roster, const TwinRecord::Place& place)
      : roster_(roster), place_(place), copies_(roster.geometry.ssds()) {}

  // The newest on a trusted member. Empty if none has a whole one.
  std::optional<std::string> load();
  void store(std::string_view value);
  // Brings the copies up to date that are damaged or behind.
  void heal();

 private:
  struct Copy {
    std::shared_ptr<Device> device;
    std::optional<TwinRecord> record;
    uint64_t sequence = 0;  // 0 unless both twins are known to be whole.
  };

  Copy& copy_on(const Roster::View& view, uint32_t seat);

  Roster& roster_;
  const TwinRecord::Place& place_;
  std::vector<Copy> copies_;
  uint64_t sequence_ = 0;
  std::string value_;
};

}  // namespace tandem
