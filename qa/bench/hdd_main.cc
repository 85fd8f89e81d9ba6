// tandem-hdd: serves one file that answers as slowly as the modelled disk. Its data is in memory.
#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string_view>

#include "kv/base/units.h"
#include "qa/bench/disk_model.h"
#include "qa/bench/fuse_file.h"

namespace tandem::bench {
namespace {

// In a virtual machine the first touch of a huge page can take longer than a seek, and only the
// first store to be measured would pay for it. A benchmark writes no further than this.
constexpr uint64_t kWarmBytes = 5 * kGiB;

struct ServedDisk : FuseFile {
  char* data;
  DiskModel model;
  SteadyClock clock;
};

void enqueue(fuse_req_t request, uint64_t offset, uint64_t length, const char* written) {
  ServedDisk& disk = file_of<ServedDisk>(request);
  if (offset > disk.size_bytes || length > disk.size_bytes - offset) {
    fuse_reply_err(request, EINVAL);
    return;
  }
  disk.model.submit({offset, length, written != nullptr, disk.clock.now(), request});
  if (written) std::memcpy(disk.data + offset, written, length);
}

void reply_to_completed(ServedDisk& disk) {
  const Clock::Duration now = disk.clock.now();
  while (disk.model.next_completion().value_or(Clock::Duration::max()) <= now) {
    const DiskModel::Request done = disk.model.complete();
    auto* request = static_cast<fuse_req_t>(done.tag);
    if (done.write) {
      fuse_reply_write(request, done.length);
    } else {
      fuse_reply_buf(request, disk.data + done.offset, done.length);
    }
  }
}

void serve(fuse_session* session, ServedDisk& disk) {
  pollfd device{fuse_session_fd(session), POLLIN, 0};
  fcntl(device.fd, F_SETFL, O_NONBLOCK);
  fuse_buf buffer{};
  while (fuse_session_exited(session) == 0) {
    reply_to_completed(disk);
    const int received = fuse_session_receive_buf(session, &buffer);
    if (received > 0) {
      fuse_session_process_buf(session, &buffer);
    } else if (received == -EAGAIN) {
      const Clock::Duration now = disk.clock.now();
      const auto until = disk.model.next_completion().value_or(now + std::chrono::seconds(1));
      const int64_t nanoseconds = std::max<int64_t>((until - now).count(), 0);
      const timespec timeout{nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
      ppoll(&device, 1, &timeout, nullptr);
    } else if (received != -EINTR) {
      break;
    }
  }
  std::free(buffer.mem);
}

fuse_lowlevel_ops operations() {
  fuse_lowlevel_ops ops{};
  ops.read = [](fuse_req_t request, fuse_ino_t, size_t length, off_t offset, fuse_file_info*) {
    enqueue(request, offset, length, nullptr);
  };
  ops.write = [](fuse_req_t request, fuse_ino_t, const char* data, size_t length, off_t offset,
                 fuse_file_info*) { enqueue(request, offset, length, data); };
  // There is no fsync: without a write cache, the kernel may answer a flush by itself.
  return ops;
}

}  // namespace
}  // namespace tandem::bench

int main(int argc, char** argv) {
  using namespace tandem::bench;
  const bool warm = argc > 1 && argv[argc - 1] == std::string_view("--warm");
  argc -= warm;
  const auto number = [&](int index) {
    const std::string_view text = index < argc ? argv[index] : "";
    uint64_t value = 0;
    return std::from_chars(text.begin(), text.end(), value).ptr == text.end() ? value : 0;
  };
  const uint64_t bytes = number(2);
  const bool shingled = argc == 5 && number(3) > 0 && number(4) > 0;
  if (bytes == 0 || (argc != 3 && !shingled)) {
    std::fputs(
        "Usage: tandem-hdd FILE BYTES [BAND_BYTES CACHE_BYTES] [--warm]\n"
        "Mounts a modelled HDD over the existing FILE until it is unmounted or interrupted.\n"
        "Put a loop device with direct I/O on it. Its data is kept in memory, and then lost.\n"
        "With the two further sizes it is a drive-managed shingled disk, with a persistent cache.\n"
        "With --warm it first takes the memory for its first 5 GiB.\n",
        stderr);
    return 2;
  }
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) {
    std::perror("tandem-hdd: cannot map the disk's memory");
    return 1;
  }
  // On a large disk, each scattered write would take a huge page.
  madvise(memory, bytes, bytes <= uint64_t{8} << 30 ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
  if (warm) std::memset(memory, 0, std::min(bytes, kWarmBytes));
  std::optional<ShingleModel> shingles;
  if (shingled) shingles.emplace(number(3), number(4));
  ServedDisk disk{{bytes}, static_cast<char*>(memory), DiskModel(bytes, shingles)};
  const auto loop = [&](fuse_session* session) { serve(session, disk); };
  return serve_file(argv[1], disk, operations(), loop) ? 0 : 1;
}
