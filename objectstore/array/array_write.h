#pragma once

#include "objectstore/array/array.h"

namespace tandem {

// Where an epoch goes in the log. The parity of its log stripes follows its frames.
struct EpochPlace {
  uint64_t sector;
  std::span<char> frames;
};

// Writes data, parity and log together, reading nothing. Returns when all of it is durable.
// Without a place, only the next parity commit protects the chunks that fill no stripe.
void write_with_parity(Array& array, const ParityWork& work, std::optional<EpochPlace> place);

}  // namespace tandem
