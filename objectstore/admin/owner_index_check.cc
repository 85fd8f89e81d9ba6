#include "objectstore/admin/owner_index_check.h"

namespace tandem {
namespace {

using VisitEntry = std::function<void(const std::string& key, std::string_view value)>;

// As the mend leaves it.
std::optional<std::string> mended_value(Core& core, const Findings& findings,
                                        const std::string& key) {
  const auto* mended = findings.mend.changes.find(key);
  return mended ? *mended : core.database.get(key);
}

void for_each_due_entry(Core& core, const Census& census, const Findings& findings,
                        const VisitEntry& visit) {
  census.for_each_section([&](keys::Part part, const Section& section) {
    for (const uint64_t band : core.owners.bands_of(section))
      visit(OwnerIndex::key_of(band, part), {});
  });
  core.database.scan_prefix(keys::prefix(keys::kObject), [&](auto key, std::string_view value) {
    const auto* mended = findings.mend.changes.find(key);
    if (mended && !*mended) return;
    const Onode onode = Onode::decode(mended ? **mended : value);
    if (onode.data_blocks > 0) visit(keys::numbered(keys::kInodeOwner, onode.inode), key);
  });
}

void for_each_stored_entry(Core& core, const VisitEntry& visit) {
  for (const char kind : {keys::kBandSection, keys::kInodeOwner}) {
    core.database.scan_prefix(keys::prefix(kind),
                              [&](auto key, auto value) { visit(std::string(key), value); });
  }
}

bool is_due(Core& core, const Census& census, const Findings& findings, const std::string& key,
            std::string_view value) {
  if (key.front() == keys::kInodeOwner) {
    const auto bytes = mended_value(core, findings, std::string(value));
    const Onode onode = bytes ? Onode::decode(*bytes) : Onode();
    return onode.data_blocks > 0 && key == keys::numbered(keys::kInodeOwner, onode.inode);
  }
  const keys::Part part = OwnerIndex::parse(key);
  const auto bytes = mended_value(core, findings, keys::part(keys::kSection, part));
  return bytes && census.owners.find(part.inode) && value.empty() &&
         core.owners.bands_of(Section::decode(*bytes)).contains(keys::parse_numbered(key));
}

}  // namespace

void check_owner_index(Core& core, const Census& census, Findings& findings) {
  if (!core.owners.is_kept()) return;
  // Looking each entry up would take hours on a large disk, so first only their sums are compared.
  const auto hash = [](const std::string& key, std::string_view value) {
    return std::hash<std::string>{}(key + std::string(value));
  };
  uint64_t difference = 0;
  for_each_due_entry(core, census, findings,
                     [&](auto& key, auto value) { difference += hash(key, value); });
  for_each_stored_entry(core, [&](auto& key, auto value) { difference -= hash(key, value); });
  if (difference == 0) return;

  kv::Batch changes;
  for_each_stored_entry(core, [&](const std::string& key, std::string_view value) {
    try {
      if (!is_due(core, census, findings, key, value)) changes.erase(key);
    } catch (const Error&) {
      changes.erase(key);
    }
  });
  for_each_due_entry(core, census, findings, [&](const std::string& key, std::string_view value) {
    if (core.database.get(key) != value) changes.put(key, std::string(value));
  });
  findings.mendable("{} entries of the bands' index are wrong", changes.changes().size());
  for (const auto& [key, value] : changes.changes()) {
    value ? findings.mend.changes.put(key, *value) : findings.mend.changes.erase(key);
  }
}

}  // namespace tandem
