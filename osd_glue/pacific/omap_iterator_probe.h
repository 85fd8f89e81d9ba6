#pragma once

#include "osd_glue/abi_check/vtable.h"

namespace tandem::glue {

inline void probe_omap_iterator() {
  // clang-format off
  expect_slots("_ZTVN8MemStore16OmapIteratorImplE", SlotMatch::all, {
      "seek_to_first()",
      "upper_bound(string const&)",
      "lower_bound(string const&)",
      "valid()",
      "next()",
      "key()",
      "tail_key()",
      "value()",
      "status()",
      "~*",
      "~*",
  });
  // clang-format on
}

}  // namespace tandem::glue
