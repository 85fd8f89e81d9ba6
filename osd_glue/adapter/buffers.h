#pragma once

#include <string_view>

#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// These copy into a buffer of the exact size, where appending to a list would take a page.
inline ceph::bufferptr to_bufferptr(std::string_view bytes) {
  return {bytes.data(), static_cast<unsigned>(bytes.size())};
}

inline ceph::bufferlist to_bufferlist(std::string_view bytes) {
  ceph::bufferlist list;
  if (!bytes.empty()) list.push_back(to_bufferptr(bytes));
  return list;
}

}  // namespace tandem::glue
