#pragma once

#include <cstdint>
#include <string_view>

#include "objectstore/options.h"
#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// The only reader of Ceph's configuration.
class Settings {
 public:
  explicit Settings(CephContext* context) : context_(context) {}

  // From the values of this moment. Throws if one is unusable.
  Options engine_options() const;

 private:
  uint64_t number(std::string_view option) const;

  CephContext* context_;
};

}  // namespace tandem::glue
