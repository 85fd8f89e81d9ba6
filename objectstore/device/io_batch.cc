#include "objectstore/device/io_batch.h"

#include <algorithm>

namespace tandem {

void IoBatch::run() {
  if (!requests_.empty()) requests_.front().device->driver().run(requests());
}

void IoBatch::check() {
  for (IoRequest& request : requests_) {
    if (request.error != 0 && request.kind == IoKind::read) {
      request.error = try_read(*request.device, request.offset, request.buffer);
    }
    if (request.error != 0) throw io_error(request);
  }
}

void IoBatch::run_durably() {
  IoBatch flushes;
  for (IoRequest& request : requests_) {
    const auto same_device = [&](const IoRequest& other) { return other.device == request.device; };
    if (std::ranges::any_of(flushes.requests_, same_device)) continue;
    if (std::ranges::count_if(requests_, same_device) == 1) {
      request.kind = IoKind::write_through;  // Saves the trip back to this thread.
    } else {
      flushes.flush(*request.device);
    }
  }
  run_checked();
  flushes.run_checked();
}

Error io_error(const IoRequest& request) {
  const std::string action =
      request.kind == IoKind::flush
          ? fmt::format("cannot flush {}", request.device->name())
          : fmt::format("cannot {} {} bytes at offset {} of {}",
                        request.kind == IoKind::read ? "read" : "write", request.buffer.size(),
                        request.offset, request.device->name());
  // Whatever the device said, callers must not take it for a missing object or a full store.
  return {EIO, "{}", system_error(request.error, action).what()};
}

int try_read(Device& device, uint64_t offset, std::span<char> buffer) {
  for (int attempt = 1;; ++attempt) {
    IoRequest request{&device, IoKind::read, offset, buffer};
    device.driver().run({&request, 1});
    if (request.error == 0 || attempt == 2) return request.error;
  }
}

}  // namespace tandem
