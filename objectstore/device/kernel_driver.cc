#include "objectstore/device/kernel_driver.h"

#include <liburing.h>
#include <linux/aio_abi.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "kv/base/error.h"
#include "objectstore/file_device.h"

namespace tandem {
namespace {

constexpr unsigned kQueueDepth = 64;

int descriptor_of(const IoRequest& request) {
  return static_cast<const FileDevice*>(request.device)->descriptor();
}

int flags_of(const IoRequest& request) {
  return request.kind == IoKind::write_through ? RWF_DSYNC : 0;
}

// Carries out what is left of the request after its first `done` bytes.
void run_blocking(IoRequest& request, size_t done = 0) {
  const int descriptor = descriptor_of(request);
  request.error = 0;
  if (request.kind == IoKind::flush && fdatasync(descriptor) != 0) request.error = errno;
  while (done < request.buffer.size() && request.error == 0) {
    const iovec rest{request.buffer.data() + done, request.buffer.size() - done};
    const auto offset = static_cast<off_t>(request.offset + done);
    const ssize_t step = request.kind == IoKind::read
                             ? pread(descriptor, rest.iov_base, rest.iov_len, offset)
                             : pwritev2(descriptor, &rest, 1, offset, flags_of(request));
    if (step > 0) {
      done += step;
    } else if (step == 0 || errno != EINTR) {
      request.error = step == 0 ? EIO : errno;
    }
  }
}

void complete(IoRequest& request, int64_t result) {
  if (result == -EAGAIN || result == -EINTR || result == -ECANCELED) {
    run_blocking(request);  // The kernel did not start it.
  } else if (result < 0) {
    request.error = static_cast<int>(-result);
  } else if (request.kind == IoKind::flush) {
    request.error = 0;
  } else {
    run_blocking(request, result);
  }
}

class Uring {
 public:
  Uring() {
    // Completions then wait for this thread to ask, instead of interrupting it one by one.
    constexpr unsigned kDeferred = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN;
    usable_ = io_uring_queue_init(kQueueDepth, &ring_, kDeferred) == 0 ||
              io_uring_queue_init(kQueueDepth, &ring_, 0) == 0;
    // Plain reads and writes came with this feature, in Linux 5.6.
    if (usable_ && (ring_.features & IORING_FEAT_RW_CUR_POS) == 0) {
      io_uring_queue_exit(&ring_);
      usable_ = false;
    }
  }
  ~Uring() {
    if (usable_) io_uring_queue_exit(&ring_);
  }

  bool run(std::span<IoRequest> requests) {
    if (!usable_) return false;
    unsigned running = 0;
    while (!requests.empty() || running > 0) {
      for (; !requests.empty() && running < kQueueDepth; requests = requests.subspan(1)) {
        prepare(requests.front());
        ++running;
      }
      // Refill early enough that a disk always has requests to choose from.
      const int result = io_uring_submit_and_wait(&ring_, requests.empty() ? running : running / 4);
      TANDEM_ASSERT(result >= 0 || result == -EINTR || result == -EAGAIN || result == -EBUSY ||
                    result == -ENOMEM);
      for (io_uring_cqe* event = nullptr; io_uring_peek_cqe(&ring_, &event) == 0; --running) {
        complete(*static_cast<IoRequest*>(io_uring_cqe_get_data(event)), event->res);
        io_uring_cqe_seen(&ring_, event);
      }
    }
    return true;
  }

 private:
  void prepare(IoRequest& request) {
    io_uring_sqe* entry = io_uring_get_sqe(&ring_);
    const int descriptor = descriptor_of(request);
    const auto size = static_cast<unsigned>(request.buffer.size());
    if (request.kind == IoKind::flush) {
      io_uring_prep_fsync(entry, descriptor, IORING_FSYNC_DATASYNC);
    } else if (request.kind == IoKind::read) {
      io_uring_prep_read(entry, descriptor, request.buffer.data(), size, request.offset);
    } else {
      io_uring_prep_write(entry, descriptor, request.buffer.data(), size, request.offset);
      entry->rw_flags = flags_of(request);
    }
    io_uring_sqe_set_data(entry, &request);
  }

  io_uring ring_{};
  bool usable_ = false;
};

class Aio {
 public:
  Aio() : usable_(syscall(SYS_io_setup, kQueueDepth, &context_) == 0) {}
  ~Aio() {
    if (usable_) syscall(SYS_io_destroy, context_);
  }

  bool run(std::span<IoRequest> requests) const {
    if (!usable_) return false;
    long running = 0;
    for (IoRequest& request : requests) {
      while (running == kQueueDepth) running -= reap(running / 4);
      if (submit(request)) {
        ++running;
      } else {
        run_blocking(request);
      }
    }
    while (running > 0) running -= reap(running);
    return true;
  }

 private:
  bool submit(IoRequest& request) const {
    if (request.kind == IoKind::flush) return false;
    iocb block{};
    block.aio_data = reinterpret_cast<uintptr_t>(&request);
    block.aio_lio_opcode = request.kind == IoKind::read ? IOCB_CMD_PREAD : IOCB_CMD_PWRITE;
    block.aio_rw_flags = flags_of(request);
    block.aio_fildes = descriptor_of(request);
    block.aio_buf = reinterpret_cast<uintptr_t>(request.buffer.data());
    block.aio_nbytes = request.buffer.size();
    block.aio_offset = static_cast<int64_t>(request.offset);
    iocb* blocks = &block;
    return syscall(SYS_io_submit, context_, 1, &blocks) == 1;
  }

  long reap(long wanted) const {
    std::array<io_event, kQueueDepth> events{};
    const long count =
        syscall(SYS_io_getevents, context_, wanted, events.size(), events.data(), nullptr);
    TANDEM_ASSERT(count >= 0 || errno == EINTR);
    for (long i = 0; i < count; ++i) {
      complete(*reinterpret_cast<IoRequest*>(events[i].data), events[i].res);
    }
    return std::max(count, 0L);
  }

  aio_context_t context_ = 0;
  bool usable_;
};

}  // namespace

void KernelDriver::run(std::span<IoRequest> requests) {
  // For a single request, the plain system call is the cheapest.
  if (requests.size() > 1 && preferred_ == Method::io_uring) {
    thread_local Uring uring;
    if (uring.run(requests)) return;
  }
  if (requests.size() > 1 && preferred_ != Method::blocking) {
    thread_local Aio aio;
    if (aio.run(requests)) return;
  }
  for (IoRequest& request : requests) run_blocking(request);
}

}  // namespace tandem
