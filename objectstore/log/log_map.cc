#include "objectstore/log/log_map.h"

#include <algorithm>
#include <utility>

#include "objectstore/base/keys.h"

namespace tandem {
namespace {

constexpr uint8_t kLogMapVersion = 1;
constexpr uint64_t kMaxSector = uint64_t{1} << 56;

}  // namespace

std::string LogRun::encode() const {
  std::string bytes;
  Encoder out(bytes);
  out.u8(kLogMapVersion);
  for (const uint64_t field : {uint64_t{generation}, uint64_t{place.log}, place.sector, sectors}) {
    out.varint(field);
  }
  return bytes;
}

LogRun LogRun::decode(std::string_view bytes) {
  Decoder in(bytes, "a run of the log");
  in.version(kLogMapVersion);
  const LogRun run{.generation = static_cast<uint32_t>(in.varint(UINT32_MAX)),
                   .place = {static_cast<uint32_t>(in.varint(UINT32_MAX)), in.varint(kMaxSector)},
                   .sectors = in.varint(UINT32_MAX)};
  in.finish();
  return run;
}

std::string LogMap::encode_head(uint64_t sector) {
  std::string bytes;
  Encoder out(bytes);
  out.u8(kLogMapVersion);
  out.varint(sector);
  return bytes;
}

uint64_t LogMap::decode_head(std::string_view bytes) {
  Decoder in(bytes, "the head of a log");
  in.version(kLogMapVersion);
  const uint64_t sector = in.varint(kMaxSector);
  in.finish();
  return sector;
}

LogMap::LogMap(const LogLayout& layout)
    : layout_(layout),
      heads_(layout.end_log()),
      tails_(layout.end_log()),
      free_sectors_(layout.capacity() / layout.sector_content()) {}

void LogMap::load(kv::Database& database) {
  const auto require = [](bool condition) {
    if (!condition) throw Error(EIO, "the metadata is damaged: its logs are not the devices' own");
  };
  database.scan_prefix(keys::prefix(keys::kLogHead), [&](auto key, auto value) {
    const uint64_t log = keys::parse_numbered(key);
    require(log < heads_.size());
    heads_[log] = decode_head(value);
  });
  database.scan_prefix(keys::prefix(keys::kLogRun), [&](auto key, auto value) {
    LogRun run = LogRun::decode(value);
    run.position = {keys::parse_numbered(key)};
    require(run.sectors > 0 && run.sectors <= layout_.sectors_of(run.place.log) &&
            run.place.sector + run.sectors <= heads_[run.place.log] &&
            run.position.value % layout_.sector_content() == 0 &&
            (runs_.empty() || end_of(runs_.back().run) == run.position));
    runs_.push_back({run, true, false});
  });
  release({});
}

void LogMap::save(LogPosition tail, kv::Batch& batch) {
  for (Entry& entry : runs_) {
    const bool needed = end_of(entry.run) > tail;
    if (needed ? entry.changed : entry.stored) {
      std::string key = keys::numbered(keys::kLogRun, entry.run.position.value);
      needed ? batch.put(std::move(key), entry.run.encode()) : batch.erase(std::move(key));
    }
    entry.stored = needed;
    entry.changed = false;
  }
  // Recovery must know of a new lap before anything is written in it.
  const Tails tails = layout_.has_bands() ? tails_at(tail) : Tails();
  for (uint32_t log = 0; log < tails.size(); ++log) {
    if (should_restart(log, tails)) advance({log, round_up(heads_[log], layout_.sectors_of(log))});
  }
  for (const uint32_t log : std::exchange(moved_heads_, {})) {
    batch.put(keys::numbered(keys::kLogHead, log), encode_head(heads_[log]));
  }
}

void LogMap::release(LogPosition tail) {
  for (size_t count = first_ending_after(tail); count > 0; --count) runs_.pop_front();
  tails_ = tails_at(tail);
  free_sectors_ = 0;
  for (uint32_t log = 0; log < heads_.size(); ++log) free_sectors_ += free_sectors(log);
}

void LogMap::follow_pointer(uint32_t log, uint64_t sectors) {
  // At the start of a lap the band is reset, whatever it holds.
  const uint64_t written = heads_[log] % layout_.sectors_of(log);
  if (written == 0 || written == sectors) return;
  advance(head(log) + ((sectors > written ? sectors : layout_.sectors_of(log)) - written));
}

void LogMap::append(const LogRun& run) {
  // A run that a checkpoint has seen stays as it is, so that it can be moved whole.
  LogRun* last =
      runs_.empty() || !runs_.back().changed || runs_.back().stored ? nullptr : &runs_.back().run;
  if (last && last->generation == run.generation && last->place + last->sectors == run.place) {
    last->sectors += run.sectors;
  } else {
    runs_.push_back({run});
  }
  advance(run.place + run.sectors);
}

void LogMap::move(const LogRuns& runs, uint32_t log) {
  for (const LogRun& run : runs) {
    Entry& entry = runs_[first_ending_after(run.position)];
    entry.run.place = head(log);
    entry.changed = true;
    advance(head(log) + run.sectors);
  }
}

void LogMap::advance(LogPlace head) {
  free_sectors_ -= free_sectors(head.log);
  heads_[head.log] = head.sector;
  free_sectors_ += free_sectors(head.log);
  moved_heads_.insert(head.log);
}

LogRuns LogMap::locate(LogPosition position, uint64_t sectors) const {
  LogRuns parts;
  for (size_t i = first_ending_after(position); sectors > 0; ++i) {
    if (i == runs_.size() || runs_[i].run.position > position) return {};
    const LogRun& run = runs_[i].run;
    const uint64_t skip = (position - run.position) / layout_.sector_content();
    parts.push_back(
        {position, run.generation, run.place + skip, std::min(sectors, run.sectors - skip)});
    sectors -= parts.back().sectors;
    position = end_of(run);
  }
  return parts;
}

LogRuns LogMap::runs_in(uint32_t log, LogPosition end) const {
  LogRuns runs;
  for (const Entry& entry : runs_) {
    if (entry.run.place.log == log && entry.run.position < end) runs.push_back(entry.run);
  }
  return runs;
}

std::set<uint32_t> LogMap::logs_from(LogPosition position) const {
  std::set<uint32_t> logs;
  for (size_t i = first_ending_after(position); i < runs_.size(); ++i) {
    logs.insert(runs_[i].run.place.log);
  }
  return logs;
}

std::pair<uint64_t, uint64_t> LogMap::free_sectors_after(LogPosition tail) const {
  const Tails tails = tails_at(tail);
  uint64_t most = 0;
  uint64_t all = 0;
  for (uint32_t log = 0; log < heads_.size(); ++log) {
    const uint64_t free =
        should_restart(log, tails) ? layout_.sectors_of(log) : free_sectors(log, tails);
    most = std::max(most, free);
    all += free;
  }
  return {most, all};
}

size_t LogMap::first_ending_after(LogPosition position) const {
  const auto ended = [&](const Entry& entry) { return end_of(entry.run) <= position; };
  return std::ranges::partition_point(runs_, ended) - runs_.begin();
}

// After a move, the oldest run of a log need not be the one nearest its tail.
LogMap::Tails LogMap::tails_at(LogPosition tail) const {
  Tails tails = heads_;
  for (size_t i = first_ending_after(tail); i < runs_.size(); ++i) {
    const LogRun& run = runs_[i].run;
    // A scattered log frees whole runs only, so that a swap can move them.
    const uint64_t skip = LogLayout::is_scattered(run.place.log)
                              ? 0
                              : minus(tail.value, run.position.value) / layout_.sector_content();
    tails[run.place.log] = std::min(tails[run.place.log], run.place.sector + skip);
  }
  return tails;
}

uint64_t LogMap::free_sectors(uint32_t log, const Tails& tails) const {
  const uint64_t size = layout_.sectors_of(log);
  if (!layout_.is_band(log)) return minus(size, heads_[log] - tails[log]);
  const uint64_t written = heads_[log] % size;
  return written == 0 && heads_[log] != tails[log] ? 0 : size - written;
}

// One that is less than half used still has room for any epoch, and stays open meanwhile.
bool LogMap::should_restart(uint32_t log, const Tails& tails) const {
  return layout_.is_band(log) && heads_[log] == tails[log] &&
         heads_[log] % layout_.sectors_of(log) > layout_.sectors_of(log) / 2;
}

}  // namespace tandem
