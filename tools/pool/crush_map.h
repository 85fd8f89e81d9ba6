#pragma once

#include <optional>

#include "tools/pool/crush_encoding.h"

namespace tandem::tools {

// A CRUSH map whose parts can be looked up by name.
class CrushMap : public CrushEncoding {
 public:
  explicit CrushMap(std::string_view bytes) : CrushEncoding(decode(bytes)) {}

  std::optional<int> find_bucket(const std::string& name) const;
  std::optional<int> find_rule(const std::string& name) const;
  // Throws if the map has no such type of bucket.
  uint16_t type_named(const std::string& name) const;
  bool has_class(const std::string& name) const;

  // Each is empty if there is none.
  std::string rule_name(int rule) const;
  std::string item_name(int item) const;
  std::string class_of(int osd) const;

  // Ceph keeps a copy of the hierarchy for each device class, and never takes those for parents.
  bool is_shadow(int bucket) const { return item_name(bucket).find('~') != std::string::npos; }
};

}  // namespace tandem::tools
