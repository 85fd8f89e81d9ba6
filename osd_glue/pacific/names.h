#pragma once

#include "osd_glue/ceph/names.h"

struct ghobject_t {
  bool parse(const std::string& text);

  hobject_t hobj;
  uint64_t generation = ~uint64_t{0};
  int8_t shard = -1;
  bool max = false;
};
static_assert(sizeof(ghobject_t) == 144);
