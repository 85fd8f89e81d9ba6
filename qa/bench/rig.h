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

// Makes stand-in devices and carries out their I/O. An SSD is a fully written file under TMPDIR or
// /var/tmp. An HDD is such a file, or a sparse one in memory, whose requests also wait for the
// model on the given clock.
class StandIns final : public IoDriver {
 public:
  explicit StandIns(std::shared_ptr<Clock> clock) : clock_(std::move(clock)) {}

  std::shared_ptr<Device> make(DeviceClass kind, uint64_t bytes, bool sparse = false);
  void run(std::span<IoRequest> requests) override;

 private:
  class StandIn;

  const std::shared_ptr<Clock> clock_;
  std::mutex mutex_;  // Guards the models.
};

// Two at a time, each taking the next object, so that the device always has a request queued.
// Each has 4 MiB of memory.
void with_two_threads(uint64_t objects,
                      const std::function<void(uint64_t object, const Buffer& memory)>& work);

// A mounted store on stand-ins, with one PG.
class Rig final : private Listener {
 public:
  static constexpr CollectionId kPg{.pool = 1};

  struct Disk {
    uint64_t bytes;
    uint64_t log_bytes = 0;
    bool journal_device = true;  // For class hdd, as are the next two.
    std::optional<Scatter> scatter;
    bool sparse = false;
    uint32_t striped_over = 1;  // That many disks of this size.
  };

  Rig(DeviceClass kind, const Disk& disk, Options options = {});

  // An object named as those of an RBD image are.
  static ObjectId image_object(uint64_t number);

  // Waits until fewer than `depth` transactions are uncommitted, then submits.
  void submit(const Transaction& transaction, uint64_t depth);
  // The transaction of a replicated RBD write: two attributes, the data and two PG log keys.
  void rbd_write(uint64_t object, uint64_t offset, uint64_t length, uint64_t depth);
  void fill(uint64_t objects, uint64_t object_bytes);
  void read(uint64_t object, ByteRange range, char* memory, Advice advice);
  void crash();
  void mount();

  Store& store() { return *store_; }
  Device& data_device() { return *devices_.front(); }
  uint64_t metric(std::string_view name);

 private:
  void committed(std::span<std::unique_ptr<Completion>> completions) override;
  void failed(const Error& error) override;

  Options options_;
  StandIns stand_ins_;
  Devices devices_;
  std::shared_ptr<const char> data_;
  Transaction transaction_;
  uint64_t version_ = 0;
  std::mutex mutex_;
  std::condition_variable changed_;
  uint64_t uncommitted_ = 0;  // Guarded by mutex_.
  std::unique_ptr<Store> store_;
};

}  // namespace tandem::bench
