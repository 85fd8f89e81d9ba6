#include "objectstore/device/io_batch.h"

#include <algorithm>

namespace tandem {
namespace {

bool needs_splitting(std::span<const IoRequest> requests) {
  return std::ranges::any_of(requests, &Device::has_members, &IoRequest::device);
}

// Older kernels send the pieces of a write-through request past what keeps a band's in order.
bool writes_through(Device& device) {
  return device.has_quick_write_through() && !device.host_managed();
}

}  // namespace

void run_requests(std::span<IoRequest> requests) {
  if (requests.empty()) return;
  IoDriver& driver = requests.front().device->driver();
  if (!needs_splitting(requests)) return driver.run(requests);

  IoRequests parts;
  boost::container::small_vector<IoRequest*, 8> owners;
  for (IoRequest& request : requests) {
    request.error = 0;
    request.device->split(request, parts);
    owners.resize(parts.size(), &request);
  }
  driver.run({parts.data(), parts.size()});
  for (size_t i = 0; i < parts.size(); ++i) {
    if (parts[i].error == 0) continue;
    owners[i]->error = parts[i].error;
    if (parts[i].device != owners[i]->device) owners[i]->failed_member = parts[i].device;
  }
}

void IoBatch::check() {
  for (IoRequest& request : requests_) {
    for (int again = 0; again < 2 && request.error != 0 && request.kind == IoKind::read; ++again) {
      run_requests({&request, 1});
    }
    if (request.error != 0) throw io_error(request);
  }
}

void IoBatch::run_durably() {
  if (needs_splitting(requests())) {
    // So that only the members that are written get a flush.
    IoBatch parts;
    for (const IoRequest& request : requests_) request.device->split(request, parts.requests_);
    return parts.run_durably();
  }
  IoBatch flushes;
  for (IoRequest& request : requests_) {
    const auto same_device = [&](const IoRequest& other) { return other.device == request.device; };
    if (std::ranges::any_of(flushes.requests_, same_device)) continue;
    if (std::ranges::count_if(requests_, same_device) == 1 && writes_through(*request.device)) {
      request.kind = IoKind::write_through;  // Saves the trip back to this thread.
    } else {
      flushes.flush(*request.device);
    }
  }
  run_checked();
  flushes.run_checked();
}

Error io_error(const IoRequest& request) {
  std::string action =
      request.kind == IoKind::flush
          ? fmt::format("cannot flush {}", request.device->name())
          : fmt::format("cannot {} {} bytes at offset {} of {}",
                        request.kind == IoKind::read ? "read" : "write", request.buffer.size(),
                        request.offset, request.device->name());
  if (request.failed_member) action += ", on " + request.failed_member->name();
  // Whatever the device said, callers must not take it for a missing object or a full store.
  return {EIO, "{}", system_error(request.error, action).what()};
}

int try_read(Device& device, uint64_t offset, std::span<char> buffer) {
  for (int attempt = 1;; ++attempt) {
    IoRequest request{&device, IoKind::read, offset, buffer};
    run_requests({&request, 1});
    if (request.error == 0 || attempt == 2) return request.error;
  }
}

}  // namespace tandem
