#pragma once

#include <boost/container/small_vector.hpp>

#include "objectstore/device/roster.h"

// I/O of single chunks on an array's members. Neighbours become one request.
namespace tandem {

struct ChunkIo {
  ChunkPlace place;
  char* memory;       // Block-aligned. A write leaves it unchanged.
  bool read = false;  // The outcome of a read.
};
using ChunkIos = boost::container::small_vector<ChunkIo, 8>;

// From the trusted members. A bad sector costs only its own chunk.
void read_chunks(const Roster& roster, const Roster::View& view, ChunkIos& chunks);

// Durably, to the attached members. One that fails is dropped.
void write_chunks(Roster& roster, ChunkIos& chunks);
void flush_members(Roster& roster, const Roster::View& view, ec::Mask seats);

}  // namespace tandem
