#include "objectstore/object/data_read.h"

#include <algorithm>
#include <cstring>

#include "kv/base/crc32c.h"
#include "objectstore/array/array_read.h"

namespace tandem {
namespace {

// An RBD object is one request: a disk that has to seek would start on any of several, and come
// back for the rest.
constexpr size_t kMaxRunBlocks = 1024;
// Reading over a gap this small costs less than another request.
constexpr uint64_t kMaxLogGap = 4 * kKiB;
constexpr uint64_t kMaxStretchBytes = kMiB;

Frames frames_of(const Core& core, LogPosition position, uint64_t length) {
  return {core.logs.layout, core.logs.locate(position, length)};
}

bool any_overlaps(std::span<const std::span<char>> pieces, const char* memory, uint64_t length) {
  return std::ranges::any_of(pieces, [&](std::span<char> bad) {
    return std::less{}(bad.data(), memory + length) && std::less{}(memory, bad.data() + bad.size());
  });
}

}  // namespace

void DataRead::add(BlockMap& map, ByteRange range, char* out) {
  uint64_t reached = range.offset;
  const auto zero_until = [&](uint64_t offset) {
    std::memset(out + (reached - range.offset), 0, offset - reached);
  };
  for (const auto& section : map.within(range)) {
    const SectionView& view = section.second;
    for_each_block((view.home.mapped | view.home.lost) & view.touched_by(range), [&](auto block) {
      const ByteRange part = intersect(view.range_of(block), range);
      zero_until(part.offset);
      reached = part.end();
      // Replay may be overwriting a covered block, or a crash may have torn it.
      if (!view.covers(part)) add_block(view, block, part, out + (part.offset - range.offset));
    });
    for (const JournalEntry& whole : view.entries) {
      const auto [part, position] = whole.clipped(range);
      if (part.length == 0) continue;
      pieces_.push_back({position, {out + (part.offset - range.offset), part.length}});
    }
  }
  zero_until(range.end());
}

void DataRead::add_block(const SectionView& view, uint32_t block, ByteRange part, char* out) {
  const std::span<char> memory(out, part.length);
  if (has(view.home.lost, block)) {
    return report(memory, {fmt::format("the block at offset {} was lost to damage", part.offset)});
  }
  const Address address = view.home.addresses[block];
  if (!core_.volume.contains({address, 1})) {
    return report(memory, {fmt::format("block {} is beyond the volume's end", address.value)});
  }
  const auto skip = static_cast<uint32_t>(part.offset % kBlockBytes);
  char spare[kBlockBytes];
  char* whole = part.length == kBlockBytes ? out : spare;
  if (core_.pending.read(address, whole) ||
      (caching_ != Caching::bypass && core_.cache.read(address, whole))) {
    if (whole != out) std::memcpy(out, whole + skip, part.length);
    ++core_.counters.cache_hits;
    return;
  }
  blocks_.push_back({address, view.home.crcs[block], skip, memory, cache_slot(address)});
}

std::optional<Address> DataRead::cache_slot(Address address) {
  SsdCache* cache = core_.ssd_cache.get();
  if (!cache) return std::nullopt;
  const auto entry = cache->map.find(
      address, caching_ == Caching::fill ? CacheMap::Use::count : CacheMap::Use::none);
  const bool past = caching_ <= Caching::stream || cache->mode() == CacheMode::passthrough;
  if (!entry || (past && !entry->dirty)) return std::nullopt;
  ++core_.counters.cache_read_hits;
  return Address{entry->slot};
}

void DataRead::run(const ReadAhead* ahead) {
  IoBatch batch;
  plan_runs(batch);
  const size_t volume_requests = batch.size();
  const std::vector<Held> held = take_held(ahead);
  plan_stretches(batch, pieces_);
  if (core_.devices.is_hdd() &&
      (blocks_.size() + pieces_.size()) * kBlockBytes > Arm::kMaxSmallBytes) {
    core_.volume.arm().run_in_slices(batch, ahead ? Arm::Work::sweep : Arm::Work::read);
  } else {
    batch.run();
  }

  const bool arrived =
      std::ranges::none_of(batch.requests().first(volume_requests), &IoRequest::error);
  for (const Run& run : runs_) {
    for (size_t i = 0; i < run.blocks.size(); ++i) {
      finish(run.blocks[i], run.memory + i * kBlockBytes, arrived);
    }
  }
  core_.counters.cache_misses += blocks_.size();

  // The journal comes second, because it lies over the blocks.
  for (const auto& [bytes, out] : held) std::memcpy(out.data(), bytes.get(), out.size());
  for (const Stretch& stretch : stretches_) {
    for (const Piece& piece : stretch.pieces) finish(piece, stretch.frames);
  }
  if (caching_ != Caching::fill || damaged()) return;
  for (const auto& [position, out] : pieces_) {
    if (position < kUnplaced) core_.journal_cache.insert(position, {out.data(), out.size()});
  }
}

// Leaves the pieces that are not in memory.
std::vector<DataRead::Held> DataRead::take_held(const ReadAhead* ahead) {
  std::vector<Held> held;
  if (caching_ == Caching::bypass) return held;
  std::erase_if(pieces_, [&](const Piece& piece) {
    auto bytes = ahead ? ahead->find(piece.position, piece.out.size()) : nullptr;
    if (!bytes) bytes = core_.journal_cache.find(piece.position, piece.out.size());
    if (bytes) held.push_back({bytes, piece.out});
    return bytes != nullptr;
  });
  return held;
}

void DataRead::plan_runs(IoBatch& batch) {
  for (std::span<Block> rest(blocks_.data(), blocks_.size()); !rest.empty();) {
    bool direct = is_block_aligned(rest[0].out.data());
    size_t count = 0;
    for (; count < std::min(rest.size(), kMaxRunBlocks); ++count) {
      const Block& block = rest[count];
      if (block.slot.has_value() != rest[0].slot.has_value() ||
          block.place() != rest[0].place() + count) {
        break;
      }
      direct &= block.out.size() == kBlockBytes &&
                block.out.data() == rest[0].out.data() + count * kBlockBytes;
    }
    Buffer bounce = direct ? Buffer() : Buffer(count * kBlockBytes);
    char* memory = direct ? rest[0].out.data() : bounce.data();
    (rest[0].slot ? core_.ssd_cache->slots : core_.volume)
        .read(batch, {rest[0].place(), count}, memory);
    runs_.push_back({rest.first(count), memory, std::move(bounce)});
    rest = rest.subspan(count);
  }
}

void DataRead::plan_stretches(IoBatch& batch, std::span<Piece> pieces) {
  std::ranges::sort(pieces, {}, &Piece::position);
  // Whatever is older than this is on the device; the rest is looked for in memory first.
  const LogPosition written = pieces.empty() ? LogPosition{} : core_.log.written_end();
  for (std::span<Piece> rest = pieces; !rest.empty();) {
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
    stretches_.push_back({rest.first(count), frames_of(core_, start, end - start)});
    stretches_.back().frames.read(batch);
    rest = rest.subspan(count);
  }
}

// Alone this time, so that a bad sector costs only its own block. Returns what is wrong.
std::optional<DataRead::Damage> DataRead::read_again(const Block& block, char* memory) {
  bool io_error = false;
  if (SsdCache* cache = core_.ssd_cache.get()) {
    const SsdCache::Copy copy =
        cache->read_again(core_.database, block.address, block.crc, block.slot.has_value(), memory);
    if (copy == SsdCache::Copy::good) return std::nullopt;
    io_error = copy == SsdCache::Copy::unreadable;
    if (block.slot) {
      return Damage{fmt::format("block {} is damaged in the cache on {}, and {} does not have it",
                                block.address.value, cache->slots.name(),
                                core_.volume.name_at(block.address)),
                    io_error};
    }
  }
  IoBatch again;
  core_.volume.read(again, {block.address, 1}, memory);
  try {
    again.run_checked();
    if (core_.array) check_block(*core_.array, {block.address, memory, true}, block.crc);
  } catch (const Error& error) {
    return Damage{error.what(), true};
  }
  if (block.matches(memory)) return std::nullopt;
  return Damage{fmt::format("block {} of {} does not match its checksum", block.address.value,
                            core_.volume.name_at(block.address)),
                io_error};
}

bool DataRead::Block::matches(const char* memory) const {
  return crc32c({memory, kBlockBytes}) == crc;
}

void DataRead::finish(const Block& block, char* memory, bool arrived) {
  if (!arrived || !block.matches(memory) ||
      (block.slot && !core_.ssd_cache->holds(block.address, block.slot->value))) {
    if (auto problem = read_again(block, memory)) return report(block.out, std::move(*problem));
  } else if (SsdCache* cache = core_.ssd_cache.get(); cache && !block.slot &&
                                                      caching_ == Caching::fill &&
                                                      cache->mode() != CacheMode::passthrough) {
    cache->offer(block.address, memory);
  }
  if (caching_ == Caching::fill) core_.cache.insert(block.address, memory);
  if (memory != block.out.data()) {
    std::memcpy(block.out.data(), memory + block.skip, block.out.size());
  }
}

void DataRead::finish(const Piece& piece, const Frames& frames) {
  const auto& [position, out] = piece;
  if (position >= kUnplaced) {
    unplaced_.copy(out.data(), out.size(), position - kUnplaced);
    return;
  }
  // A read that failed leaves frames that do not pass, so its outcome need not be asked.
  if (frames.bytes() > 0 ? frames.extract(position, out.size(), out.data())
                         : core_.log.read_pending(position, out.size(), out.data())) {
    return;
  }
  // Looked up again, because a swap may have moved it meanwhile.
  const LogRuns runs = core_.logs.locate(position, out.size());
  const Frames own(core_.logs.layout, runs);
  if (frames.bytes() == 0) {  // Its epoch has been written since it was planned.
    IoBatch batch;
    own.read(batch);
    batch.run();
    if (own.extract(position, out.size(), out.data())) return;
  }
  const bool io_error = !own.salvage();
  if (own.extract(position, out.size(), out.data())) return;
  report(out, {fmt::format("the journal on {} is {} at position {}",
                           core_.logs.layout.name_of(runs.empty() ? 0 : runs[0].place.log),
                           io_error ? "unreadable" : "damaged", position.value),
               io_error});
}

void DataRead::report(std::span<char> memory, Damage damage) {
  std::ranges::fill(memory, 0);
  if (damage_.empty()) first_damage_ = std::move(damage.what);
  damage_.push_back(memory);
  if (damage.io_error) unreadable_.push_back(memory);
  ++core_.counters.damaged_reads;
}

bool DataRead::damaged(const char* memory, uint64_t length) const {
  return any_overlaps(damage_, memory, length);
}

bool DataRead::unreadable(const char* memory, uint64_t length) const {
  return any_overlaps(unreadable_, memory, length);
}

}  // namespace tandem
