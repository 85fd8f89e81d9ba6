#pragma once

#include <boost/container/small_vector.hpp>
#include <deque>
#include <set>
#include <vector>

#include "kv/database.h"
#include "objectstore/addresses.h"
#include "objectstore/log/log_layout.h"

namespace tandem {

// A part of the stream that lies in one log, sector after sector.
struct LogRun {
  LogPosition position;
  uint32_t generation = 0;  // Of the mount that wrote it.
  LogPlace place;
  uint64_t sectors = 0;

  // Without the position, which is in the key.
  std::string encode() const;
  static LogRun decode(std::string_view bytes);
};
using LogRuns = boost::container::small_vector<LogRun, 2>;

// In which log each part of the stream lies, and how full each log is. Not thread-safe.
//
// A log is written at its *head*. Its *tail* is the oldest sector that the last checkpoint needs.
class LogMap {
 public:
  explicit LogMap(const LogLayout& layout);

  void load(kv::Database& database);
  // Adds what changed since the last call, for a checkpoint that needs nothing before `tail`.
  void save(LogPosition tail, kv::Batch& batch);
  // Once that checkpoint is stored.
  void release(LogPosition tail);

  // The disk has that many sectors in the band. What a torn epoch has left there is passed over.
  void follow_pointer(uint32_t log, uint64_t sectors);

  // The run starts where the last one ended.
  void append(const LogRun& run);
  // These runs, given whole, now lie one after the other at the head of that log.
  void move(const LogRuns& runs, uint32_t log);

  // The parts of the runs that hold these sectors of the stream. None unless all of them are held.
  LogRuns locate(LogPosition position, uint64_t sectors) const;
  // The whole runs of a log that start before `end`.
  LogRuns runs_in(uint32_t log, LogPosition end) const;
  // The logs that hold something from `position` on.
  std::set<uint32_t> logs_from(LogPosition position) const;

  LogPlace head(uint32_t log) const { return {log, heads_[log]}; }
  uint64_t free_sectors(uint32_t log) const { return free_sectors(log, tails_); }
  uint64_t free_sectors() const { return free_sectors_; }
  // As release(tail) would leave them: in the emptiest log, and in all.
  std::pair<uint64_t, uint64_t> free_sectors_after(LogPosition tail) const;
  uint64_t memory_bytes() const { return runs_.size() * sizeof(Entry); }

  static uint64_t decode_head(std::string_view bytes);
  static std::string encode_head(uint64_t sector);

 private:
  struct Entry {
    LogRun run;
    bool stored = false;  // It has a key.
    bool changed = true;
  };
  using Tails = std::vector<uint64_t>;

  LogPosition end_of(const LogRun& run) const {
    return run.position + run.sectors * layout_.sector_content();
  }
  size_t first_ending_after(LogPosition position) const;
  Tails tails_at(LogPosition tail) const;
  uint64_t free_sectors(uint32_t log, const Tails& tails) const;
  bool should_restart(uint32_t log, const Tails& tails) const;
  void advance(LogPlace head);

  const LogLayout& layout_;
  std::deque<Entry> runs_;  // In the order of the stream.
  std::vector<uint64_t> heads_;
  Tails tails_;
  std::set<uint32_t> moved_heads_;
  uint64_t free_sectors_;
};

}  // namespace tandem
