#pragma once

#include <memory>
#include <span>
#include <vector>

#include "ec/log_stripes.h"
#include "objectstore/device/array_geometry.h"
#include "objectstore/volume/pending_data.h"

namespace tandem {

// The parity that a commit or an epoch needs on an array. Empty on any other store.
struct ParityWork {
  struct Chunk {
    Address address;
    const char* memory;
  };
  enum class Kind {
    written,
    copied,     // It is there already, in a stripe that is being reopened.
    bystander,  // The same, but recovery found that unsettled: its own stripe still protects it.
  };
  struct Logged : Chunk {
    uint32_t crc;
    uint32_t seat;
    Kind kind;
    uint32_t log_stripe = 0;
  };

  Round round = 0;           // In which the logged chunks' stripes are open.
  std::vector<Chunk> whole;  // All data chunks of one stripe after another.
  std::vector<Logged> logged;
  ec::LogStripes log_stripes;
  std::vector<std::shared_ptr<const void>> owners;  // Of memory that no DataWrite holds.

  // Sorts a commit's writes into whole stripes and the rest.
  void add_writes(const ArrayGeometry& geometry, std::span<const DataWrite> writes);
  void log(const ArrayGeometry& geometry, Chunk chunk, uint32_t crc, Kind kind);
  void append(const ParityWork& other);
};

}  // namespace tandem
