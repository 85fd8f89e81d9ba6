#include "objectstore/object/journal_read.h"

#include <algorithm>
#include <cstring>

namespace tandem {
namespace {

// Reading over a gap this small costs less than another request.
constexpr uint64_t kMaxLogGap = 4 * kKiB;
constexpr uint64_t kMaxStretchBytes = kMiB;

}  // namespace

void JournalRead::look_in_memory(const ReadAhead* ahead) {
  std::erase_if(pieces_, [&](const Piece& piece) {
    auto bytes = ahead ? ahead->find(piece.position, piece.out.size()) : nullptr;
    if (!bytes) bytes = parts_.cache.find(piece.position, piece.out.size());
    if (bytes) held_.push_back({bytes, piece.out});
    return bytes != nullptr;
  });
}

void JournalRead::request(IoBatch& batch) {
  TANDEM_ASSERT(stretches_.empty());
  if (pieces_.empty()) return;
  std::ranges::sort(pieces_, {}, &Piece::position);
  // Whatever is older than this is on the device; the rest is looked for in memory first.
  const LogPosition written = parts_.log.written_end();
  for (std::span<Piece> rest = pieces_; !rest.empty();) {
    const LogPosition start = rest[0].position;
    if (start >= written) {
      stretches_.push_back({rest, {}});
      return;
    }
    LogPosition end = start;
    size_t count = 0;
    for (; count < rest.size() && rest[count].position < std::min(written, end + kMaxLogGap) &&
           end - start < kMaxStretchBytes;
         ++count) {
      end = std::max(end, rest[count].position + rest[count].out.size());
    }
    stretches_.push_back(
        {rest.first(count), Frames(parts_.logs.layout, parts_.logs.locate(start, end - start))});
    stretches_.back().frames.read(batch);
    rest = rest.subspan(count);
  }
}

void JournalRead::deliver() {
  for (const auto& [bytes, out] : held_) std::memcpy(out.data(), bytes.get(), out.size());
  for (const Stretch& stretch : stretches_) {
    for (const Piece& piece : stretch.pieces) {
      if (!copy(piece, stretch.frames)) read_again(piece, stretch.frames.bytes() > 0);
    }
  }
}

void JournalRead::fill_cache() const {
  for (const auto& [position, out] : pieces_) {
    if (position < kUnplaced) parts_.cache.insert(position, {out.data(), out.size()});
  }
}

bool JournalRead::copy(const Piece& piece, const Frames& frames) const {
  const auto& [position, out] = piece;
  if (position >= kUnplaced) {
    TANDEM_ASSERT(position - kUnplaced + out.size() <= unplaced_.size());
    unplaced_.copy(out.data(), out.size(), position - kUnplaced);
    return true;
  }
  // A request that failed leaves frames that do not pass, so its outcome need not be asked.
  return frames.bytes() > 0 ? frames.extract(position, out.size(), out.data())
                            : parts_.log.read_pending(position, out.size(), out.data());
}

void JournalRead::read_again(const Piece& piece, bool was_requested) {
  const auto& [position, out] = piece;
  // The piece is looked up again, because a swap may have moved it meanwhile.
  const LogRuns runs = parts_.logs.locate(position, out.size());
  const Frames own(parts_.logs.layout, runs);
  if (!was_requested) {  // Its epoch has been written since then.
    IoBatch batch;
    own.read(batch);
    batch.run();
    if (own.extract(position, out.size(), out.data())) return;
  }
  const bool io_error = !own.salvage();
  if (own.extract(position, out.size(), out.data())) return;
  damage_.add(out, {fmt::format("the journal on {} is {} at position {}",
                                parts_.logs.layout.name_of(runs.empty() ? 0 : runs[0].place.log),
                                io_error ? "unreadable" : "damaged", position.value),
                    io_error});
}

}  // namespace tandem
