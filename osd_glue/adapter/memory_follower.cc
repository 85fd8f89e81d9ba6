#include "osd_glue/adapter/memory_follower.h"

#include <dlfcn.h>
#include <malloc.h>

#include "osd_glue/adapter/settings.h"

namespace tandem::glue {
namespace {

// Either allocator keeps freed pages until it is asked for them.
void return_free_memory() {
  if (void* release = dlsym(RTLD_DEFAULT, "MallocExtension_ReleaseFreeMemory")) {
    reinterpret_cast<void (*)()>(release)();
  }
  malloc_trim(0);
}

}  // namespace

MemoryFollower::MemoryFollower(CephContext* context, Store& store, uint64_t memory_bytes)
    : context_(context), log_(context), store_(store), memory_bytes_(memory_bytes) {
  // Asking is safer than Ceph's observers, whose interface differs in every release.
  worker_.start("tandem_memory", std::chrono::seconds(5), [this] {
    try {
      follow();
    } catch (const Error& error) {
      log_.write(Severity::warning, error.what());
    }
    return false;
  });
}

void MemoryFollower::follow() {
  const uint64_t bytes = Settings(context_).engine_options().memory_bytes;
  if (std::exchange(memory_bytes_, bytes) == bytes) return;
  store_.set_memory(bytes);
  return_free_memory();
  log_.write(Severity::info, fmt::format("now has {} MiB of memory", bytes / kMiB));
}

}  // namespace tandem::glue
