#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>

#include "kv/base/buffer.h"
#include "objectstore/format.h"
#include "objectstore/store.h"
#include "qa/bench/disk_model.h"

// What the engine benchmarks run on.
namespace tandem::bench {

enum class Medium {
  file,          // Fully written, under TMPDIR or /var/tmp.
  sparse_file,   // The same, but not written beforehand.
  memory,        // A sparse file in /dev/shm.
  modelled_hdd,  // These two are in memory, and their requests also wait for a model.
  modelled_ssd,  // One request at a time, in 60 microseconds and at 500 MB/s.
  hollow_hdd,    // A modelled HDD of 2 TiB or more, or its start. Beyond 1 MiB it keeps nothing.
  packed_ssd,    // A modelled SSD on which zeros take no memory.
};

// Makes stand-in devices and carries out their I/O, on the given clock.
class StandIns final : public IoDriver {
 public:
  explicit StandIns(std::shared_ptr<Clock> clock) : clock_(std::move(clock)) {}

  std::shared_ptr<Device> make(Medium medium, uint64_t bytes);
  uint64_t bytes_written(const Device& device);
  // Later writes to these bytes are dropped, and they read as zeros.
  void hollow_out(Device& device, ByteRange range);
  void run(std::span<IoRequest> requests) override;

 private:
  class StandIn;

  const std::shared_ptr<Clock> clock_;
  std::mutex mutex_;  // Guards the models.
};

double seconds_of(const std::function<void()>& work);
// To write or read the last `bytes` of a device: the better of two passes.
double raw_seconds(Device& device, uint64_t bytes, bool write);

// Two at a time, each taking the next object, so that the device always has a request queued.
// Each has 4 MiB of memory.
void with_two_threads(uint64_t objects,
                      const std::function<void(uint64_t object, const Buffer& memory)>& work);

// What an OSD gives the store under Ceph's default memory target.
inline constexpr uint64_t kDefaultMemory = 1664 * kMiB;

// A mounted store on stand-ins, with one PG.
class Rig final : private Listener {
 public:
  static constexpr CollectionId kPg{.pool = 1};

  struct Array {
    uint32_t data_chunks = 0;
    uint32_t parity = 0;
    Medium ssds = Medium::file;
    Medium logs = Medium::file;
  };
  struct Disk {
    uint64_t bytes;
    uint64_t log_bytes = 0;
    bool journal_device = true;  // For class hdd, as is the next.
    std::optional<Scatter> scatter;
    bool sparse = false;        // Its SSDs are in memory.
    uint32_t striped_over = 1;  // That many disks of this size.
    uint64_t cache_bytes = 0;   // On the journal device.
    Array array;                // Or an array of such SSDs.
    bool hollow = false;  // The HDD is, and all data is zeros. Its journal is on a modelled SSD.
    std::optional<uint64_t> band_bytes;  // It is written as a shingled disk.
    std::optional<Medium> journal_medium;
  };

  Rig(DeviceClass kind, const Disk& disk, Options options = {});

  // An object named as those of an RBD image are.
  static ObjectId image_object(uint64_t number);

  // Waits until fewer than `depth` transactions are uncommitted, then submits.
  void submit(const Transaction& transaction, uint64_t depth);
  // The transaction of a replicated RBD write: two attributes, the data and two PG log keys.
  // A whole object says that it is part of a stream, as in an import.
  void rbd_write(uint64_t object, uint64_t offset, uint64_t length, uint64_t depth);
  // Makes later writes carry the allocation hint that librbd gives.
  void hint_object_size() { hints_ = true; }
  void fill(uint64_t objects, uint64_t object_bytes);
  void read(uint64_t object, ByteRange range, char* memory, Advice advice);
  void crash();
  void mount();

  Store& store() { return *store_; }
  Device& data_device() { return *devices_.front(); }
  const Devices& devices() const { return devices_; }
  StandIns& stand_ins() { return stand_ins_; }
  uint64_t metric(std::string_view name);
  // Gives for a metric's name how much it has grown since this call.
  std::function<double(std::string_view)> growth();
  uint64_t data_device_bytes_written();

 private:
  void committed(std::span<std::unique_ptr<Completion>> completions) override;
  void failed(const Error& error) override;

  Options options_;
  StandIns stand_ins_;
  Devices data_devices_;
  Devices devices_;
  std::shared_ptr<const char> data_;
  Transaction transaction_;
  uint64_t version_ = 0;
  bool hints_ = false;
  std::mutex mutex_;
  std::condition_variable changed_;
  uint64_t uncommitted_ = 0;  // Guarded by mutex_.
  std::unique_ptr<Store> store_;
};

}  // namespace tandem::bench
