#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "objectstore/device.h"
#include "qa/sim/random.h"
#include "qa/sim/sim_device.h"

namespace tandem::sim {

// What happens to one request.
struct Fault {
  enum class Kind {
    none,
    power_cut,  // While this request and the rest of its batch are in flight.
    kill,       // The same for the process alone: the devices keep their caches.
    // EIO. A read leaves garbage in its buffer; a write may have happened in part; a flush loses
    // the device's cache as a power cut would, so that a second flush succeeds in vain.
    error,
    misdirect,  // A write reports success, but lands at `offset` instead.
  };

  Kind kind = Kind::none;
  uint64_t offset = 0;
};

// A host with simulated devices: their driver and their power supply. Thread-safe.
// The same seed and the same calls give the same outcome.
class Machine final : public IoDriver, public std::enable_shared_from_this<Machine> {
 public:
  // Sees each request just before it runs. It must not call the machine or its devices.
  using Hook = std::function<Fault(const IoRequest&)>;
  // Sees each request before its batch begins, and does not hold up those of other threads.
  using Prelude = std::function<void(const IoRequest&)>;

  static std::shared_ptr<Machine> create(uint64_t seed = 1);

  // The device reads as zeros at first, and keeps the machine alive.
  std::shared_ptr<SimDevice> add_device(std::string name, uint64_t size_bytes,
                                        uint32_t sector_bytes = 4096);

  // Runs the requests in a random order. Aborts on one that is unaligned or out of bounds.
  void run(std::span<IoRequest> requests) override;

  void set_hook(Hook hook);
  // No other thread may be using the machine.
  void set_prelude(Prelude prelude) { prelude_ = std::move(prelude); }
  // From now on batches run in the order given, for a test of that order.
  void keep_order();

  // Each unflushed sector is kept, dropped or garbled. All I/O then fails until restart().
  void cut_power();
  // All I/O fails until restart(). What is unflushed stays readable, and stays at risk.
  void kill();
  void restart();
  bool running() const;

  // A hash of the kind, place and outcome of every request so far.
  uint64_t digest() const;

 private:
  explicit Machine(uint64_t seed) : random_(seed) {}

  void carry_out(IoRequest& request, uint64_t first_write_of_batch);
  void fail(IoRequest& request);
  void abandon(IoRequest& request);
  void lose_caches();

  Prelude prelude_;
  mutable std::mutex mutex_;  // Guards the members below, and the devices.
  Random random_;
  std::vector<std::unique_ptr<SimDevice>> devices_;
  Hook hook_;
  bool running_ = true;
  bool shuffle_ = true;
  uint64_t next_write_ = 0;
  uint64_t digest_ = 0;
};

}  // namespace tandem::sim
