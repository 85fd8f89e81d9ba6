#include "objectstore/object/read_ahead.h"

#include <algorithm>

#include "objectstore/object/region.h"

namespace tandem {
namespace {

// An HDD passes over this much in the time of a seek.
constexpr uint64_t kMaxReadAheadGap = kMiB;
constexpr uint64_t kMaxReadAheadStretch = 4 * kMiB;

// The first entries, as far as they lie close together, and where they end.
std::pair<size_t, LogPosition> first_stretch(std::span<const JournalEntry> entries) {
  LogPosition end = entries[0].position;
  size_t count = 0;
  for (; count < entries.size() && entries[count].position < end + kMaxReadAheadGap &&
         end - entries[0].position < kMaxReadAheadStretch;
       ++count) {
    end = std::max(end, entries[count].position + entries[count].range.length);
  }
  return {count, end};
}

}  // namespace

void ReadAhead::prepare(const Sweep& sweep) {
  if (sweep.size() > uncovered_ || !parts_.logs.has_scattered_data()) return;
  pieces_.clear();
  std::vector<JournalEntry> entries;
  size_t count = 0;
  for (uint64_t bytes = 0; count < sweep.size() && bytes < parts_.budget.read_ahead_bytes;
       ++count) {
    const auto [inode, index] = sweep[count];
    for (const JournalEntry& entry : parts_.journal.entries(inode, region_range(index))) {
      entries.push_back(entry);
      bytes += entry.range.length + sizeof entry + sizeof(Piece);
    }
  }
  uncovered_ = sweep.size() - count;
  load(std::move(entries));
}

void ReadAhead::clear() {
  uncovered_ = SIZE_MAX;
  pieces_ = std::vector<Piece>();
}

void ReadAhead::load(std::vector<JournalEntry> entries) {
  const LogPosition written = parts_.log.written_end();
  std::erase_if(entries, [&](const JournalEntry& entry) {
    if (entry.position >= written) return true;
    const LogRuns runs = parts_.logs.locate(entry.position, entry.range.length);
    return runs.empty() || !LogLayout::is_scattered(runs[0].place.log);
  });
  std::ranges::sort(entries, {}, &JournalEntry::position);

  std::vector<Reading> readings;
  uint64_t bytes = 0;
  for (std::span<const JournalEntry> rest(entries); !rest.empty();) {
    const auto [count, end] = first_stretch(rest);
    std::span<const JournalEntry> stretch = rest.first(count);
    rest = rest.subspan(count);
    // Where the arm was on the move, the stream changes logs often. Only runs with entries are
    // read.
    for (const LogRun& run : parts_.logs.locate(stretch[0].position, end - stretch[0].position)) {
      const LogPosition run_end = run.position + run.sectors * parts_.logs.layout.sector_content();
      const auto own = std::ranges::lower_bound(stretch, run_end, {}, &JournalEntry::position);
      if (own == stretch.begin()) continue;
      readings.push_back({Frames(parts_.logs.layout, {run}), {stretch.begin(), own}});
      bytes += readings.back().frames.bytes();
      stretch = {own, stretch.end()};
    }
    if (bytes < parts_.budget.replay_bytes && !rest.empty()) continue;
    keep(readings);
    readings.clear();
    bytes = 0;
  }
}

void ReadAhead::keep(std::span<const Reading> readings) {
  IoBatch batch;
  uint64_t bytes = 0;
  for (const Reading& reading : readings) {
    reading.frames.read(batch);
    for (const JournalEntry& entry : reading.entries) bytes += entry.range.length;
  }
  parts_.arm.run_in_slices(batch, Arm::Work::sweep);

  const auto memory = std::make_shared<std::string>(bytes, '\0');
  char* out = memory->data();
  for (const Reading& reading : readings) {
    for (const auto& [range, position] : reading.entries) {
      if (reading.frames.extract(position, range.length, out)) {
        pieces_.push_back({position, range.length, {memory, out}});
      }
      out += range.length;
    }
  }
}

std::shared_ptr<const char> ReadAhead::find(LogPosition position, uint64_t length) const {
  const auto after = std::ranges::upper_bound(pieces_, position, {}, &Piece::position);
  if (after == pieces_.begin()) return nullptr;
  const Piece& piece = *std::prev(after);
  if (position + length > piece.position + piece.length) return nullptr;
  return {piece.bytes, piece.bytes.get() + (position - piece.position)};
}

}  // namespace tandem
