#include "tools/pool/crush_map.h"

#include "kv/base/error.h"

namespace tandem::tools {
namespace {

using Names = std::map<int32_t, std::string>;

std::optional<int> number_of(const Names& names, const std::string& name) {
  for (const auto& [number, one] : names) {
    if (one == name) return number;
  }
  return std::nullopt;
}

std::string name_of(const Names& names, int number) {
  const auto found = names.find(number);
  return found == names.end() ? "" : found->second;
}

}  // namespace

std::optional<int> CrushMap::find_bucket(const std::string& name) const {
  const std::optional<int> item = number_of(item_names, name);
  return item && buckets.contains(*item) ? item : std::nullopt;
}

std::optional<int> CrushMap::find_rule(const std::string& name) const {
  return number_of(rule_names, name);
}

uint16_t CrushMap::type_named(const std::string& name) const {
  if (const std::optional<int> type = number_of(type_names, name)) return *type;
  throw Error(ENOENT, "the CRUSH map has no type of bucket '{}'", name);
}

bool CrushMap::has_class(const std::string& name) const {
  return number_of(class_names, name).has_value();
}

std::string CrushMap::rule_name(int rule) const { return name_of(rule_names, rule); }

std::string CrushMap::item_name(int item) const { return name_of(item_names, item); }

std::string CrushMap::class_of(int osd) const {
  const auto found = item_classes.find(osd);
  return found == item_classes.end() ? "" : name_of(class_names, found->second);
}

}  // namespace tandem::tools
