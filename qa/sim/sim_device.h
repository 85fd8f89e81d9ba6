#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "objectstore/device.h"
#include "qa/sim/random.h"
#include "qa/sim/sim_bands.h"

namespace tandem::sim {

// Requests that reached a device, failed ones included.
struct IoCounts {
  uint64_t reads = 0;
  uint64_t read_bytes = 0;
  uint64_t writes = 0;  // Of both kinds.
  uint64_t write_bytes = 0;
  uint64_t flushes = 0;
  uint64_t discarded_bytes = 0;

  uint64_t requests() const { return reads + writes + flushes; }
};

// A disk in sparse memory, with a volatile write cache. Made by Machine::add_device. Thread-safe.
class SimDevice final : public Device, private HostManaged {
 public:
  std::string name() const override { return name_; }
  uint64_t size_bytes() const override { return size_bytes_; }
  uint32_t sector_bytes() const override { return std::max(sector_bytes_, claimed_sector_bytes_); }
  uint32_t logical_sector_bytes() const override { return sector_bytes_; }
  IoDriver& driver() override { return driver_; }
  // Leaves garbage, at once and for good.
  int discard(uint64_t offset, uint64_t length) override;
  void grow(uint64_t bytes) { size_bytes_ += bytes; }  // While it is not in use.
  // Likewise. It still takes requests of its old sectors, and tears at those.
  void claim_physical_sectors(uint32_t bytes) { claimed_sector_bytes_ = bytes; }

  // Likewise. From now on it has sectors of 4 KiB, and fails any write that such a disk would.
  void make_host_managed(Shingles shingles, uint32_t max_open_bands);
  // Likewise. The band can still be read.
  void retire_band(uint64_t offset) { bands_.value().retire(offset); }
  HostManaged* host_managed() override { return bands_ ? this : nullptr; }

  IoCounts counts() const;
  void reset_counts();

  // These go behind the driver's back: at any alignment, uncounted, and durable at once.
  std::string peek(uint64_t offset, uint64_t length) const;
  void poke(uint64_t offset, std::string_view bytes);
  void flip_bit(uint64_t offset, unsigned bit = 0);
  // Where `bytes` occur, ascending. Misses those that cross a 4 KiB boundary.
  std::vector<uint64_t> find(std::string_view bytes) const;

 private:
  friend class Machine;

  static constexpr uint64_t kPageBytes = 4096;
  using Page = std::array<char, kPageBytes>;

  // What one write replaced in one page, kept for as long as a power cut could bring it back.
  struct Undo {
    uint64_t write = 0;  // The write's number.
    uint64_t page = 0;
    uint8_t sectors = 0;        // A bit for each sector of the page that is at risk.
    std::unique_ptr<Page> old;  // Null for zeros.
  };

  SimDevice(IoDriver& driver, std::mutex& mutex, std::string name, uint64_t size_bytes,
            uint32_t sector_bytes);

  Shingles shingles() const override { return bands_.value().shingles; }
  uint32_t max_open_bands() const override { return bands_.value().max_open; }
  std::vector<uint64_t> band_fills() override;
  int reset_band(uint64_t offset) override;
  int close_band(uint64_t offset) override;

  // The rest is called with the mutex held.
  void admit(const IoRequest& request);
  void read(uint64_t offset, std::span<char> out) const;
  void write_cached(uint64_t offset, std::span<const char> bytes, uint64_t number);
  void write_durably(uint64_t offset, std::span<const char> bytes);
  void flush_before(uint64_t number);
  void lose_cache(Random& random);
  bool accepts(const IoRequest& request) const;
  void advance_pointer(uint64_t offset, uint64_t length, bool durable);
  void erase_pages(uint64_t offset, uint64_t end);
  Page& page_at(uint64_t index);
  uint8_t sector_mask(uint64_t offset_in_page, uint64_t length) const;

  IoDriver& driver_;
  const std::string name_;
  uint64_t size_bytes_;
  uint32_t sector_bytes_;
  uint32_t claimed_sector_bytes_ = 0;

  std::mutex& mutex_;                                          // The machine's; guards the rest.
  std::unordered_map<uint64_t, std::unique_ptr<Page>> pages_;  // What a read sees.
  std::vector<Undo> unflushed_;                                // Oldest first.
  IoCounts counts_;
  std::optional<SimBands> bands_;
};

}  // namespace tandem::sim
