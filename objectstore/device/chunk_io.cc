#include "objectstore/device/chunk_io.h"

#include <algorithm>
#include <cstring>

#include "kv/base/buffer.h"
#include "objectstore/device/io_batch.h"

namespace tandem {
namespace {

constexpr uint64_t kMaxRequestBlocks = 1024;
// A parity log may be an HDD, which passes over this much in the time of a seek.
constexpr uint64_t kMaxLogGapBlocks = 256;
constexpr uint64_t kMaxGapBlocksInAll = 2048;

// The chunks on some seats, as requests.
class Transfer {
 public:
  Transfer(const Roster::View& view, ec::Mask seats, ec::Mask with_gaps, ChunkIos& chunks,
           IoKind kind) {
    for (ChunkIo& chunk : chunks) {
      if (ec::has_bit(seats, chunk.place.seat)) order_.push_back(&chunk);
    }
    std::ranges::sort(order_, {}, &ChunkIo::place);
    for (std::span<ChunkIo*> rest(order_.data(), order_.size()); !rest.empty();) {
      const bool gaps = ec::has_bit(with_gaps, rest[0]->place.seat);
      rest = rest.subspan(add_request(view, rest, gaps ? kMaxLogGapBlocks : 0, kind));
    }
    if (kind == IoKind::read) return;
    for_each_chunk([](const IoRequest& /*request*/, ChunkIo& chunk, char* staged) {
      if (staged != chunk.memory) std::memcpy(staged, chunk.memory, kBlockBytes);
    });
  }

  std::span<IoRequest> requests() { return {requests_.data(), requests_.size()}; }
  uint32_t seat_of(size_t request) const { return runs_[request].chunks[0]->place.seat; }

  // With the chunk's request, and its place in that request's buffer.
  template <typename Visit>
  void for_each_chunk(Visit visit) {
    for (size_t i = 0; i < runs_.size(); ++i) {
      const IoRequest& request = requests_[i];
      for (ChunkIo* chunk : runs_[i].chunks) {
        visit(request, *chunk, &request.buffer[chunk->place.block * kBlockBytes - request.offset]);
      }
    }
  }

 private:
  struct Run {
    std::span<ChunkIo*> chunks;
    Buffer staging;  // Unless their memory is one piece.
  };

  size_t add_request(const Roster::View& view, std::span<ChunkIo*> rest, uint64_t max_gap,
                     IoKind kind) {
    const auto [seat, first] = rest[0]->place;
    uint64_t end = first;
    bool direct = true;
    size_t count = 0;
    for (; count < rest.size(); ++count) {
      const auto [place, memory, read] = *rest[count];
      if (place.seat != seat || place.block > end + std::min(max_gap, gaps_left_) ||
          place.block - first >= kMaxRequestBlocks) {
        break;
      }
      gaps_left_ -= minus(place.block, end);
      direct &= place.block == end && memory == rest[0]->memory + count * kBlockBytes;
      end = place.block + 1;
    }
    const uint64_t bytes = (end - first) * kBlockBytes;
    runs_.push_back({rest.first(count), direct ? Buffer() : Buffer(bytes)});
    char* memory = direct ? rest[0]->memory : runs_.back().staging.data();
    requests_.push_back({view.devices[seat].get(), kind, first * kBlockBytes, {memory, bytes}});
    return count;
  }

  boost::container::small_vector<ChunkIo*, 8> order_;
  boost::container::small_vector<Run, 8> runs_;
  uint64_t gaps_left_ = kMaxGapBlocksInAll;
  IoRequests requests_;  // One for each run.
};

// All at once: if a controller takes more than the array can lose, none must be recorded as lost.
void drop_failed(Roster& roster, const Roster::View& view, std::span<const IoRequest> requests) {
  ec::Mask failed = 0;
  const IoRequest* first = nullptr;
  for (const IoRequest& request : requests) {
    if (request.error == 0) continue;
    if (!first) first = &request;
    const auto member =
        std::ranges::find(view.devices, request.device, &std::shared_ptr<Device>::get);
    failed |= ec::bit(member - view.devices.begin());
  }
  if (first) roster.drop(view, failed, io_error(*first).what());
}

}  // namespace

void read_chunks(const Roster& roster, const Roster::View& view, ChunkIos& chunks) {
  Transfer transfer(view, view.trusted, ~roster.geometry.ssd_seats(), chunks, IoKind::read);
  run_requests(transfer.requests());
  IoBatch again;
  std::vector<ChunkIo*> failed;
  transfer.for_each_chunk([&](const IoRequest& request, ChunkIo& chunk, const char* staged) {
    chunk.read = request.error == 0;
    if (!chunk.read) {
      again.read(*request.device, chunk.place.block * kBlockBytes, {chunk.memory, kBlockBytes});
      failed.push_back(&chunk);
    } else if (staged != chunk.memory) {
      std::memcpy(chunk.memory, staged, kBlockBytes);
    }
  });
  again.run();
  for (size_t i = 0; i < failed.size(); ++i) {
    failed[i]->read = again.requests()[i].error == 0;
    if (!failed[i]->read) roster.count_read_error();
  }
}

void write_chunks(Roster& roster, ChunkIos& chunks) {
  const Roster::Snapshot view = roster.view();
  Transfer transfer(*view, view->attached, 0, chunks, IoKind::write);
  const std::span<IoRequest> writes = transfer.requests();
  ec::Mask written = 0;
  ec::Mask to_flush = 0;
  for (size_t i = 0; i < writes.size(); ++i) {
    to_flush |= written & ec::bit(transfer.seat_of(i));
    written |= ec::bit(transfer.seat_of(i));
  }
  for (size_t i = 0; i < writes.size(); ++i) {
    if (!ec::has_bit(to_flush, transfer.seat_of(i))) writes[i].kind = IoKind::write_through;
  }
  run_requests(writes);
  drop_failed(roster, *view, writes);
  flush_members(roster, *view, to_flush);
}

void flush_members(Roster& roster, const Roster::View& view, ec::Mask seats) {
  IoBatch flushes;
  ec::for_each_bit(seats, [&](uint32_t seat) { flushes.flush(*view.devices[seat]); });
  flushes.run();
  drop_failed(roster, view, flushes.requests());
}

}  // namespace tandem
