#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "objectstore/options.h"
#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// The only user of Ceph's configuration.
class Settings {
 public:
  explicit Settings(CephContext* context) : context_(context) {}

  // From the values of this moment. Throws if one is unusable.
  Options engine_options() const;
  // Ceph's own tests ask for this, to see a transaction refused and go on.
  bool throws_for_refused_transaction() const;

  // Ceph applies every write that an OSD has taken in, and a store has no way to refuse one. So a
  // small OSD takes in less at once than Ceph leaves free, unless the operator says otherwise.
  // This must come before the OSD sets up its network.
  void limit_writes_in_flight(uint64_t store_bytes) const;

  // Empty if this release has no such option.
  std::optional<std::string> text(std::string_view option) const;
  uint64_t number(std::string_view option) const;

 private:
  CephContext* context_;
};

}  // namespace tandem::glue
