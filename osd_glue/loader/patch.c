// Ceph's unit sets MemoryDenyWriteExecute, so code can be neither written nor made executable
// again. A changed copy of its pages is mapped in their place instead: from a sealed file, so that
// the copy is never writable and executable at once, by this mapping or another.

#define _GNU_SOURCE
#include "osd_glue/loader/patch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

bool tandem_patch_code(void* address, const void* bytes, size_t length) {
  const size_t page_bytes = (size_t)sysconf(_SC_PAGESIZE);
  const size_t offset = (uintptr_t)address % page_bytes;
  char* const pages = (char*)address - offset;
  const size_t span = (offset + length + page_bytes - 1) / page_bytes * page_bytes;

  const int copy = memfd_create("tandemstore", MFD_CLOEXEC | MFD_ALLOW_SEALING);
  if (copy < 0) return false;
  errno = ENOSPC;  // A short write sets none.
  const bool done =
      write(copy, pages, span) == (ssize_t)span &&
      pwrite(copy, bytes, length, (off_t)offset) == (ssize_t)length &&
      fcntl(copy, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) == 0 &&
      mmap(pages, span, PROT_READ | PROT_EXEC, MAP_PRIVATE | MAP_FIXED, copy, 0) != MAP_FAILED;
  const int error = errno;
  close(copy);
  errno = error;
  return done;
}
