#include "qa/sim/machine.h"

#include <algorithm>
#include <cerrno>

#include "kv/base/error.h"

namespace tandem::sim {
namespace {

SimDevice& device_of(const IoRequest& request) { return static_cast<SimDevice&>(*request.device); }

bool is_write(const IoRequest& request) {
  return request.kind == IoKind::write || request.kind == IoKind::write_through;
}

}  // namespace

std::shared_ptr<Machine> Machine::create(uint64_t seed) {
  return std::shared_ptr<Machine>(new Machine(seed));
}

std::shared_ptr<SimDevice> Machine::add_device(std::string name, uint64_t size_bytes,
                                               uint32_t sector_bytes) {
  const std::lock_guard lock(mutex_);
  devices_.emplace_back(new SimDevice(*this, mutex_, std::move(name), size_bytes, sector_bytes));
  return {shared_from_this(), devices_.back().get()};
}

void Machine::run(std::span<IoRequest> requests) {
  if (prelude_) std::ranges::for_each(requests, prelude_);
  const std::lock_guard lock(mutex_);
  std::vector<IoRequest*> order;
  for (IoRequest& request : requests) {
    TANDEM_ASSERT(request.device != nullptr && &request.device->driver() == this);
    request.error = EIO;
    order.push_back(&request);
  }
  if (!running_) return;
  if (shuffle_) random_.shuffle(order);

  const uint64_t first_write = next_write_;
  bool power_cut = false;
  for (IoRequest* request : order) {
    device_of(*request).admit(*request);
    const Fault fault = running_ && hook_ ? hook_(*request) : Fault{};
    power_cut |= fault.kind == Fault::Kind::power_cut;
    if (power_cut || fault.kind == Fault::Kind::kill) running_ = false;

    if (!device_of(*request).accepts(*request)) {
      request->error = EINVAL;
    } else if (!running_) {
      abandon(*request);
    } else if (fault.kind == Fault::Kind::error) {
      fail(*request);
    } else if (fault.kind == Fault::Kind::misdirect) {
      TANDEM_ASSERT(is_write(*request));
      TANDEM_ASSERT(fault.offset + request->buffer.size() <= request->device->size_bytes());
      device_of(*request).write_durably(fault.offset, request->buffer);
      device_of(*request).advance_pointer(request->offset, request->buffer.size(), true);
      request->error = 0;
    } else {
      carry_out(*request, first_write);
    }
    for (const uint64_t word : {static_cast<uint64_t>(request->kind), request->offset,
                                request->buffer.size(), static_cast<uint64_t>(request->error)}) {
      digest_ = Random(digest_ ^ word).next();
    }
  }
  if (power_cut) lose_caches();
}

void Machine::carry_out(IoRequest& request, uint64_t first_write_of_batch) {
  SimDevice& device = device_of(request);
  switch (request.kind) {
    case IoKind::read:
      device.read(request.offset, request.buffer);
      break;
    case IoKind::write:
      device.write_cached(request.offset, request.buffer, next_write_++);
      break;
    case IoKind::write_through:
      device.write_durably(request.offset, request.buffer);
      device.advance_pointer(request.offset, request.buffer.size(), true);
      break;
    case IoKind::flush:
      device.flush_before(first_write_of_batch);
      break;
  }
  request.error = 0;
}

void Machine::fail(IoRequest& request) {
  if (request.kind == IoKind::read) {
    random_.fill(request.buffer);
  } else if (request.kind == IoKind::flush) {
    device_of(request).lose_cache(random_);
  } else {
    abandon(request);
  }
}

// A write that never completed has reached the cache whole, in part or not at all.
void Machine::abandon(IoRequest& request) {
  if (!is_write(request)) return;
  SimDevice& device = device_of(request);
  const uint64_t sectors = request.buffer.size() / device.logical_sector_bytes();
  const uint64_t arrived = random_.one_of({sectors, sectors, random_.below(sectors), uint64_t{0}});
  device.write_cached(request.offset, request.buffer.first(arrived * device.logical_sector_bytes()),
                      next_write_++);
}

void Machine::lose_caches() {
  for (const auto& device : devices_) device->lose_cache(random_);
}

void Machine::set_hook(Hook hook) {
  const std::lock_guard lock(mutex_);
  hook_ = std::move(hook);
}

void Machine::keep_order() {
  const std::lock_guard lock(mutex_);
  shuffle_ = false;
}

void Machine::cut_power() {
  const std::lock_guard lock(mutex_);
  running_ = false;
  lose_caches();
}

void Machine::kill() {
  const std::lock_guard lock(mutex_);
  running_ = false;
}

void Machine::restart() {
  const std::lock_guard lock(mutex_);
  running_ = true;
}

bool Machine::running() const {
  const std::lock_guard lock(mutex_);
  return running_;
}

uint64_t Machine::digest() const {
  const std::lock_guard lock(mutex_);
  return digest_;
}

}  // namespace tandem::sim
