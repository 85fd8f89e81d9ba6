#pragma once

#include "osd_glue/ceph/names.h"

// As Reef and Tentacle have it.
struct ghobject_t {
  bool parse(const std::string& text);

  bool max = false;
  int8_t shard = -1;
  hobject_t hobj;
  uint64_t generation = ~uint64_t{0};
};
static_assert(sizeof(ghobject_t) == 144);
