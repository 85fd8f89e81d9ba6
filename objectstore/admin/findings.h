#pragma once

#include <set>

#include "objectstore/check.h"
#include "objectstore/engine/core.h"
#include "objectstore/log/record.h"

namespace tandem {

// What a check has found, and the record that would mend it.
class Findings {
 public:
  // `mend` is changed along with it.
  template <typename... Args>
  void mendable(fmt::format_string<Args...> format, Args&&... args) {
    findings_.push_back({fmt::format(format, std::forward<Args>(args)...), true});
  }
  void fatal(std::string message) { findings_.push_back({std::move(message), false}); }
  void damaged(const ObjectId& object, std::string_view what) {
    if (!objects_.insert(object).second) return;
    fatal(fmt::format("{} needs another copy: {}", to_string(object), what));
  }

  CheckReport report(bool mended) const {
    CheckReport report{findings_, {objects_.begin(), objects_.end()}};
    for (Finding& finding : report.findings) finding.repaired &= mended;
    return report;
  }

  Record mend;

 private:
  std::vector<Finding> findings_;
  std::set<ObjectId> objects_;
};

}  // namespace tandem
