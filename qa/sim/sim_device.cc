#include "qa/sim/sim_device.h"

#include <algorithm>
#include <cstring>

#include "kv/base/error.h"
#include "qa/sim/machine.h"

namespace tandem::sim {
namespace {

// Calls visit(page, offset in it, bytes done before it, length) for each page of the range.
template <typename Visit>
void for_each_page(uint64_t offset, uint64_t length, uint64_t page_bytes, Visit visit) {
  for (uint64_t done = 0; done < length;) {
    const uint64_t within = (offset + done) % page_bytes;
    const uint64_t step = std::min(length - done, page_bytes - within);
    visit((offset + done) / page_bytes, within, done, step);
    done += step;
  }
}

}  // namespace

SimDevice::SimDevice(IoDriver& driver, std::mutex& mutex, std::string name, uint64_t size_bytes,
                     uint32_t sector_bytes)
    : driver_(driver),
      name_(std::move(name)),
      size_bytes_(size_bytes),
      sector_bytes_(sector_bytes),
      mutex_(mutex) {
  TANDEM_ASSERT(sector_bytes == 512 || sector_bytes == 4096);
  TANDEM_ASSERT(size_bytes % sector_bytes == 0);
}

int SimDevice::discard(uint64_t offset, uint64_t length) {
  TANDEM_ASSERT(offset % kPageBytes == 0 && length % kPageBytes == 0 &&
                offset + length <= size_bytes_);
  if (!dynamic_cast<Machine&>(driver_).running()) return EIO;
  const std::lock_guard lock(mutex_);
  const uint64_t first = offset / kPageBytes;
  const uint64_t end = first + length / kPageBytes;
  for (uint64_t page = first; page < end; ++page) {
    if (const auto found = pages_.find(page); found != pages_.end()) found->second->fill('?');
  }
  std::erase_if(unflushed_,
                [&](const Undo& undo) { return first <= undo.page && undo.page < end; });
  counts_.discarded_bytes += length;
  return 0;
}

void SimDevice::make_host_managed(Shingles shingles, uint32_t max_open_bands) {
  sector_bytes_ = kPageBytes;
  bands_.emplace(shingles, size_bytes_, max_open_bands);
}

std::vector<uint64_t> SimDevice::band_fills() {
  const std::lock_guard lock(mutex_);
  return bands_.value().fills();
}

int SimDevice::reset_band(uint64_t offset) {
  if (!dynamic_cast<Machine&>(driver_).running()) return EIO;
  const std::lock_guard lock(mutex_);
  if (bands_.value().is_retired(offset)) return EIO;
  bands_.value().reset(offset);
  erase_pages(offset, offset + shingles().band_bytes);
  return 0;
}

int SimDevice::close_band(uint64_t offset) {
  const std::lock_guard lock(mutex_);
  bands_.value().close(offset);
  return 0;
}

bool SimDevice::accepts(const IoRequest& request) const {
  return !bands_ || request.kind == IoKind::read || request.kind == IoKind::flush ||
         bands_->accepts(request.offset, request.buffer.size());
}

void SimDevice::advance_pointer(uint64_t offset, uint64_t length, bool durable) {
  if (bands_) bands_->advance(offset, length, durable);
}

void SimDevice::erase_pages(uint64_t offset, uint64_t end) {
  for (uint64_t page = offset / kPageBytes; page < end / kPageBytes; ++page) pages_.erase(page);
  std::erase_if(unflushed_, [&](const Undo& undo) {
    return offset / kPageBytes <= undo.page && undo.page < end / kPageBytes;
  });
}

IoCounts SimDevice::counts() const {
  const std::lock_guard lock(mutex_);
  return counts_;
}

void SimDevice::reset_counts() {
  const std::lock_guard lock(mutex_);
  counts_ = {};
}

std::string SimDevice::peek(uint64_t offset, uint64_t length) const {
  TANDEM_ASSERT(offset + length <= size_bytes_);
  std::string bytes(length, '\0');
  const std::lock_guard lock(mutex_);
  read(offset, bytes);
  return bytes;
}

void SimDevice::poke(uint64_t offset, std::string_view bytes) {
  TANDEM_ASSERT(offset + bytes.size() <= size_bytes_);
  const std::lock_guard lock(mutex_);
  write_durably(offset, bytes);
}

void SimDevice::flip_bit(uint64_t offset, unsigned bit) {
  std::string byte = peek(offset, 1);
  byte[0] = static_cast<char>(byte[0] ^ 1 << bit);
  poke(offset, byte);
}

std::vector<uint64_t> SimDevice::find(std::string_view bytes) const {
  const std::lock_guard lock(mutex_);
  std::vector<uint64_t> offsets;
  for (const auto& [index, page] : pages_) {
    const std::string_view text(page->data(), kPageBytes);
    for (size_t at = text.find(bytes); at != text.npos; at = text.find(bytes, at + 1)) {
      offsets.push_back(index * kPageBytes + at);
    }
  }
  std::sort(offsets.begin(), offsets.end());
  return offsets;
}

void SimDevice::admit(const IoRequest& request) {
  if (request.kind == IoKind::flush) {
    ++counts_.flushes;
    return;
  }
  const uint64_t length = request.buffer.size();
  TANDEM_ASSERT(request.offset % sector_bytes_ == 0);
  TANDEM_ASSERT(length > 0 && length % sector_bytes_ == 0);
  TANDEM_ASSERT(reinterpret_cast<uintptr_t>(request.buffer.data()) % sector_bytes_ == 0);
  TANDEM_ASSERT(request.offset <= size_bytes_ && length <= size_bytes_ - request.offset);
  const bool reading = request.kind == IoKind::read;
  ++(reading ? counts_.reads : counts_.writes);
  (reading ? counts_.read_bytes : counts_.write_bytes) += length;
}

void SimDevice::read(uint64_t offset, std::span<char> out) const {
  for_each_page(offset, out.size(), kPageBytes,
                [&](uint64_t index, uint64_t within, uint64_t done, uint64_t length) {
                  if (const auto found = pages_.find(index); found != pages_.end()) {
                    std::memcpy(&out[done], found->second->data() + within, length);
                  } else {
                    std::memset(&out[done], 0, length);
                  }
                });
}

void SimDevice::write_cached(uint64_t offset, std::span<const char> bytes, uint64_t number) {
  advance_pointer(offset, bytes.size(), false);
  for_each_page(
      offset, bytes.size(), kPageBytes,
      [&](uint64_t index, uint64_t within, uint64_t done, uint64_t length) {
        std::unique_ptr<Page>& page = pages_[index];
        std::unique_ptr<Page> old = std::move(page);
        page = std::make_unique_for_overwrite<Page>();
        if (length < kPageBytes) *page = old ? *old : Page{};
        std::memcpy(page->data() + within, &bytes[done], length);
        unflushed_.push_back({number, index, sector_mask(within, length), std::move(old)});
      });
}

void SimDevice::write_durably(uint64_t offset, std::span<const char> bytes) {
  for_each_page(offset, bytes.size(), kPageBytes,
                [&](uint64_t index, uint64_t within, uint64_t done, uint64_t length) {
                  std::memcpy(page_at(index).data() + within, &bytes[done], length);
                });
  for (Undo& undo : unflushed_) {
    const uint64_t start = undo.page * kPageBytes;
    const uint64_t first = std::max(start, offset);
    const uint64_t end = std::min(start + kPageBytes, offset + bytes.size());
    if (first < end) undo.sectors &= ~sector_mask(first - start, end - first);
  }
}

void SimDevice::flush_before(uint64_t number) {
  std::erase_if(unflushed_, [&](const Undo& undo) { return undo.write < number; });
  if (bands_) bands_->flush();
}

// Giving every sector an even chance would tear nearly every write. The hard cases for recovery
// are those where most arrived, so each cut draws its own rates.
void SimDevice::lose_cache(Random& random) {
  const uint64_t dropped_percent = random.one_of({0, 0, 0, 20, 50, 100});
  const uint64_t torn_percent = random.one_of({0, 20, 50, 100});
  const uint64_t garbled_percent = random.one_of({0, 50, 100});

  // Undoing from the newest write on leaves each sector with any one of its versions.
  uint64_t write = ~uint64_t{0};
  uint64_t lose_one_in = 0;
  bool torn = false;
  for (auto undo = unflushed_.rbegin(); undo != unflushed_.rend(); ++undo) {
    if (undo->write != write) {
      write = undo->write;
      const bool dropped = random.percent(dropped_percent);
      torn = !dropped && random.percent(torn_percent);
      lose_one_in = dropped ? 1 : torn ? random.one_of({1, 2, 8, 64}) : 0;
    }
    if (lose_one_in == 0) continue;
    for (uint64_t at = 0; at < kPageBytes; at += sector_bytes_) {
      if ((undo->sectors & sector_mask(at, 1)) == 0 || !random.one_in(lose_one_in)) continue;
      char* sector = page_at(undo->page).data() + at;
      if (torn && random.percent(garbled_percent)) {
        random.fill({sector, sector_bytes_});
      } else if (undo->old) {
        std::memcpy(sector, undo->old->data() + at, sector_bytes_);
      } else {
        std::memset(sector, 0, sector_bytes_);
      }
    }
  }
  unflushed_.clear();
  if (!bands_) return;
  for (const auto& [first, end] : bands_->lose_cache(random)) erase_pages(first, end);
}

SimDevice::Page& SimDevice::page_at(uint64_t index) {
  std::unique_ptr<Page>& page = pages_[index];
  if (!page) page = std::make_unique<Page>();
  return *page;
}

uint8_t SimDevice::sector_mask(uint64_t offset_in_page, uint64_t length) const {
  const uint64_t first = offset_in_page / sector_bytes_;
  const uint64_t last = (offset_in_page + length - 1) / sector_bytes_;
  return static_cast<uint8_t>((2U << last) - (1U << first));
}

}  // namespace tandem::sim
