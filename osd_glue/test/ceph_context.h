#pragma once

#include <dlfcn.h>

#include <cstddef>

#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// One for the whole test program, as a command-line tool would make it.
inline CephContext* test_context() {
  static CephContext* const context = [] {
    alignas(std::max_align_t) static char storage[1 << 16];
    constexpr unsigned kClient = 8;
    const auto construct = reinterpret_cast<void (*)(void*, unsigned, int, int)>(
        dlsym(RTLD_DEFAULT, "_ZN4ceph6common11CephContextC1Ej18code_environment_ti"));
    construct(storage, kClient, 0, 0);
    return reinterpret_cast<CephContext*>(storage);
  }();
  return context;
}

}  // namespace tandem::glue
