// Under RTLD_DEEPBIND the store's library, and each that it brings along, finds glibc's allocator
// before the host's tcmalloc, and a block would be freed by one that did not make it. They find
// these functions sooner still. Operator new needs none: the host has bound libstdc++ already.

#include "osd_glue/loader/host_heap.h"

#pragma GCC visibility push(default)

void* malloc(size_t size) { return tandem_host_heap.malloc(size); }

void* calloc(size_t count, size_t size) { return tandem_host_heap.calloc(count, size); }

void* realloc(void* block, size_t size) { return tandem_host_heap.realloc(block, size); }

void free(void* block) { tandem_host_heap.free(block); }

int posix_memalign(void** block, size_t alignment, size_t size) {
  return tandem_host_heap.posix_memalign(block, alignment, size);
}

void* memalign(size_t alignment, size_t size) { return tandem_host_heap.memalign(alignment, size); }

void* valloc(size_t size) { return tandem_host_heap.valloc(size); }

void* pvalloc(size_t size) { return tandem_host_heap.pvalloc(size); }

void* aligned_alloc(size_t alignment, size_t size) {
  return tandem_host_heap.aligned_alloc(alignment, size);
}

size_t malloc_usable_size(void* block) { return tandem_host_heap.malloc_usable_size(block); }

#pragma GCC visibility pop
