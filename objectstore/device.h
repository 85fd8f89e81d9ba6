#pragma once

#include <boost/container/small_vector.hpp>
#include <cerrno>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace tandem {

class Device;

enum class IoKind {
  read,
  write,          // Durable only after a later flush.
  write_through,  // Durable when it completes; says nothing of other writes.
  flush,          // Makes every write durable that completed before the batch began.
};

// Offset, length and the buffer's address are multiples of the device's logical sector.
struct IoRequest {
  Device* device = nullptr;
  IoKind kind = IoKind::read;
  uint64_t offset = 0;
  std::span<char> buffer;                 // Writes leave it unchanged.
  int error = 0;                          // The outcome, as an errno value.
  const Device* failed_member = nullptr;  // Where the error arose, if the device has members.
};

using IoRequests = boost::container::small_vector<IoRequest, 8>;

// Carries out I/O for the devices of one store, which all share one driver. Thread-safe.
class IoDriver {
 public:
  virtual ~IoDriver() = default;
  // Runs the requests at once, in any order, and returns when all have completed.
  virtual void run(std::span<IoRequest> requests) = 0;
};

// How a shingled disk is divided. All zeros on any other.
//
// After its *conventional* start it has *bands*, which the kernel calls zones. A band is written
// from its start to its end, and only a reset lets it be written again.
struct Shingles {
  uint64_t band_bytes = 0;
  uint64_t conventional_bytes = 0;

  bool operator==(const Shingles&) const = default;
};

// What a host-managed disk offers. It refuses any write to a band but at its *pointer*.
class HostManaged {
 public:
  // The disk has made the band read-only, or taken it offline.
  static constexpr uint64_t kRetiredBand = UINT64_MAX;

  virtual ~HostManaged() = default;
  virtual Shingles shingles() const = 0;
  // How many bands may be in the midst of being written; 0 for any number.
  virtual uint32_t max_open_bands() const = 0;
  // The bytes before the pointer, for each band from the conventional part's end on, or
  // kRetiredBand. Throws.
  virtual std::vector<uint64_t> band_fills() = 0;
  // These take a band's first byte, and return an errno value.
  virtual int reset_band(uint64_t offset) = 0;
  virtual int close_band(uint64_t offset) = 0;
};

class Device {
 public:
  virtual ~Device() = default;
  // For messages only: a device is known by its label.
  virtual std::string name() const = 0;
  virtual uint64_t size_bytes() const = 0;
  // The most that a torn write can damage beside itself: 512 or 4096.
  virtual uint32_t sector_bytes() const = 0;
  // The least that a request can address.
  virtual uint32_t logical_sector_bytes() const { return sector_bytes(); }
  virtual IoDriver& driver() = 0;
  // Whether a write-through request is no slower than a write and then a flush.
  virtual bool has_quick_write_through() const { return true; }

  // The bytes may read as anything afterwards. Returns an errno value.
  virtual int discard(uint64_t /*offset*/, uint64_t /*length*/) { return EOPNOTSUPP; }

  // Null unless it is such a disk.
  virtual HostManaged* host_managed() { return nullptr; }

  // No driver takes requests for a device that is made of others; see run_requests().
  virtual bool has_members() const { return false; }
  // Appends the requests that a driver can take for this one.
  virtual void split(const IoRequest& request, IoRequests& parts) const {
    parts.push_back(request);
  }
};

// The devices of one store, in any order.
using Devices = std::vector<std::shared_ptr<Device>>;

}  // namespace tandem
