#pragma once

#include <stddef.h>

// The host's allocator, which the loader hands to the store's library.
typedef struct {
  void* (*malloc)(size_t size);
  void* (*calloc)(size_t count, size_t size);
  void* (*realloc)(void* block, size_t size);
  void (*free)(void* block);
  int (*posix_memalign)(void** block, size_t alignment, size_t size);
  void* (*memalign)(size_t alignment, size_t size);
  void* (*valloc)(size_t size);
  void* (*pvalloc)(size_t size);
  void* (*aligned_alloc)(size_t alignment, size_t size);
  size_t (*malloc_usable_size)(void* block);
} HostHeap;

__attribute__((visibility("default"))) extern const HostHeap tandem_host_heap;
