#pragma once

#include <atomic>
#include <mutex>
#include <utility>

#include "kv/base/error.h"
#include "kv/base/logger.h"
#include "objectstore/device/array_geometry.h"

namespace tandem {

// Which device has each seat of an array, and whether it can be trusted. Every member's label holds
// the roster, and the one with the highest revision counts. Thread-safe.
class Roster {
 public:
  // The seats at one moment.
  struct View {
    Devices devices;        // Null unless attached.
    ec::Mask attached = 0;  // These take writes.
    ec::Mask trusted = 0;   // These have missed none, and are read.
    uint64_t arrivals = 0;  // Grows with each attach().
  };
  using Snapshot = std::shared_ptr<const View>;

  // Writes nothing. Throws if more seats are lost than the array has parity.
  explicit Roster(std::vector<LabelledDevice> found);

  // The newest, as of the start.
  const Label& label() const { return label_; }
  void set_logger(Logger logger);
  // Throws once the array has lost too many; last_view() does not.
  Snapshot view() const;
  Snapshot last_view() const;
  bool whole() const { return whole_; }
  // Such as "data device 2 (/dev/sdb) and parity log 1".
  std::string describe(ec::Mask seats) const;

  // Chunks of trusted members that could not be read, at a second try too.
  uint64_t read_errors() const { return read_errors_; }
  void count_read_error() const { ++read_errors_; }

  // These change memory only, until store().
  // The members that failed, as they were in `seen`. Throws if too few are left, and from then on.
  void drop(const View& seen, ec::Mask seats, std::string_view why);
  // A member that returns, or a replacement. False if it is attached already.
  bool attach(LabelledDevice member);
  // All zones from this one on must be copied to the member, whatever the bit-tree says.
  uint64_t blank_from(uint32_t seat) const;
  void note_copied(const View& seen, ec::Mask seats, uint64_t zones);
  // Returns those that are trusted now.
  ec::Mask trust(const View& seen, ec::Mask seats);

  // While an array is being made, store() does nothing and any failure throws.
  void hold_labels() { forming_ = true; }
  void release_labels();

  bool stored() const { return stored_changes_ == changes_; }
  // Returns when every attached member's label is up to date.
  void store();
  void set_property(const std::string& key, const std::string& value);

  // The array must be opened anew afterwards.
  void grow(uint64_t stripes);

  // For a blank device that is to take the seat. Throws if it cannot.
  Label replacement_label(uint32_t seat, const Device& device, uint64_t serial) const;

  const ArrayGeometry geometry;

 private:
  using Lock = std::unique_lock<std::mutex>;

  void seat_member(LabelledDevice member);
  void check_can_lose(uint32_t seat) const;
  ec::Mask unchanged(const View& seen, ec::Mask seats) const;
  std::string describe_locked(ec::Mask seats) const;
  void publish(View view);
  void write_labels(const DeviceIdentity& common, bool lagging_only);

  const Label label_;
  bool forming_ = false;
  mutable std::atomic<uint64_t> read_errors_ = 0;
  std::atomic<bool> whole_ = false;
  std::atomic<uint64_t> changes_ = 0;
  std::atomic<uint64_t> stored_changes_ = 0;

  std::mutex store_mutex_;  // Held while labels are written. Guards the next.
  bool ever_stored_ = false;

  mutable std::mutex mutex_;  // Guards all below.
  Logger logger_;
  std::vector<std::string> notes_;  // From before there was a logger.
  Snapshot view_;
  DeviceIdentity common_;  // What the next labels will say.
  std::vector<std::shared_ptr<LabelledDevice>> members_;
  std::vector<std::string> names_;  // The last that each seat had.
  std::optional<Error> failure_;
};

}  // namespace tandem
