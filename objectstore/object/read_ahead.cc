#include "objectstore/object/read_ahead.h"

#include <algorithm>

#include "objectstore/log/frames.h"

namespace tandem {
namespace {

// An HDD passes over this much in the time of a seek.
constexpr uint64_t kMaxReadAheadGap = kMiB;
constexpr uint64_t kMaxReadAheadStretch = 4 * kMiB;

}  // namespace

void ReadAhead::load(Core& core, std::vector<JournalEntry> entries) {
  const LogPosition written = core.log.written_end();
  std::erase_if(entries, [&](const JournalEntry& entry) {
    if (entry.position < loaded_until_ || entry.position >= written) return true;
    const LogRuns runs = core.logs.locate(entry.position, entry.range.length);
    return runs.empty() || !LogLayout::is_scattered(runs[0].place.log);
  });
  loaded_until_ = written;
  std::ranges::sort(entries, {}, &JournalEntry::position);

  for (std::span<const JournalEntry> rest(entries); !rest.empty();) {
    LogPosition end = rest[0].position;
    size_t count = 0;
    for (; count < rest.size() && rest[count].position < end + kMaxReadAheadGap &&
           end - rest[0].position < kMaxReadAheadStretch;
         ++count) {
      end = std::max(end, rest[count].position + rest[count].range.length);
    }
    load_stretch(core, rest.first(count), end);
    rest = rest.subspan(count);
  }
}

void ReadAhead::load_stretch(Core& core, std::span<const JournalEntry> entries, LogPosition end) {
  // Where the arm was on the move, the stream changes logs often. Only runs with entries are read.
  for (const LogRun& run : core.logs.locate(entries[0].position, end - entries[0].position)) {
    const LogPosition run_end = run.position + run.sectors * core.logs.layout.unit();
    const auto own = std::ranges::lower_bound(entries, run_end, {}, &JournalEntry::position);
    if (own == entries.begin()) continue;
    const Frames frames(core.logs.layout, {run});
    IoBatch batch;
    frames.read(batch);
    core.volume.arm().run_in_slices(batch);
    for (const auto& [range, position] : std::span(entries.begin(), own)) {
      const uint64_t offset = bytes_.size();
      bytes_.resize(offset + range.length);
      if (frames.extract(position, range.length, &bytes_[offset])) {
        pieces_.push_back({position, range.length, offset});
      }
    }
    entries = {own, entries.end()};
  }
}

const ReadAhead::Piece* ReadAhead::find(LogPosition position, uint64_t length) const {
  const auto after = std::ranges::upper_bound(pieces_, position, {}, &Piece::position);
  if (after == pieces_.begin()) return nullptr;
  const Piece& piece = *std::prev(after);
  return position + length <= piece.position + piece.length ? &piece : nullptr;
}

void ReadAhead::read(LogPosition position, std::span<char> out) const {
  const Piece* piece = find(position, out.size());
  TANDEM_ASSERT(piece != nullptr);
  std::memcpy(out.data(), &bytes_[piece->offset + (position - piece->position)], out.size());
}

}  // namespace tandem
