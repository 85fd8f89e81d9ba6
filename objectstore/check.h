#pragma once

#include <string>
#include <vector>

#include "objectstore/device.h"
#include "objectstore/object_id.h"
#include "objectstore/options.h"

namespace tandem {

struct CheckOptions {
  bool deep = false;    // Also read all data and compare its checksums.
  bool repair = false;  // Without it nothing is written.
};

struct Finding {
  std::string message;
  bool repaired = false;
};

struct CheckReport {
  std::vector<Finding> findings;
  std::vector<ObjectId> damaged_objects;  // They need another copy.
  bool complete = true;                   // False if damaged metadata ended the check early.

  size_t unrepaired() const;
};

// Checks a store that is not mounted. Throws if it cannot be opened at all.
CheckReport check(const Devices& devices, const CheckOptions& check_options,
                  const Options& options = {});

}  // namespace tandem
