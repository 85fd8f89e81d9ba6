#include "objectstore/admin/derived.h"

#include "kv/key_codec.h"
#include "objectstore/admin/owner_index_check.h"
#include "objectstore/object/region.h"
#include "objectstore/space/share_table.h"

namespace tandem {
namespace {

// Erases the keys of one kind that `wanted` rejects or cannot parse.
void drop_unwanted(Core& core, Findings& findings, char kind, const char* what,
                   const std::function<bool(std::string_view key)>& wanted) {
  uint64_t count = 0;
  core.database.scan_prefix(keys::prefix(kind), [&](auto key, auto /*value*/) {
    bool keep = false;
    try {
      keep = wanted(key);
    } catch (const Error&) {
      keep = false;
    }
    if (keep) return;
    findings.mend.changes.erase(std::string(key));
    ++count;
  });
  if (count > 0) findings.mendable("{} {} belong to no object", count, what);
}

void check_orphans(Core& core, const Census& census, Findings& findings) {
  drop_unwanted(core, findings, keys::kSection, "sections", [&](std::string_view key) {
    const keys::Part part = keys::parse_part(key);
    const Owners::Owner* owner = census.owners.find(part.inode);
    return owner && part.index * kSectionBytes < owner->size;
  });
  std::string last_prefix;
  bool is_garbage = false;
  drop_unwanted(core, findings, keys::kOmap, "omap entries", [&](std::string_view key) {
    const auto pool = static_cast<int64_t>(keys::parse_numbered(key));
    if (census.owners.has_omap(pool, keys::parse_omap_inode(key))) return true;
    if (const std::string_view prefix = key.substr(0, keys::kOmapPrefixBytes);
        prefix != last_prefix) {
      last_prefix = prefix;
      is_garbage = core.database.get(keys::omap_garbage(prefix)).has_value();
    }
    return is_garbage;
  });
  core.database.scan_prefix(keys::prefix(keys::kOmapGarbage), [&](auto key, auto /*value*/) {
    const std::string_view prefix = key.substr(1);
    if (prefix.size() == keys::kOmapPrefixBytes &&
        !census.owners.has_omap(static_cast<int64_t>(keys::parse_numbered(prefix)),
                                keys::parse_omap_inode(prefix))) {
      return;
    }
    findings.mendable("a mark would have an omap erased that is no garbage");
    findings.mend.changes.erase(std::string(key));
  });
  drop_unwanted(core, findings, keys::kUntidyObject, "marks for tidying",
                [&](std::string_view key) { return core.database.get(key.substr(1)).has_value(); });
  drop_unwanted(core, findings, keys::kUntriedObject, "marks for compression",
                [&](std::string_view key) { return core.database.get(key.substr(1)).has_value(); });
  drop_unwanted(core, findings, keys::kDamagedObject, "marks of damage", [&](std::string_view key) {
    return Onode::load(core.database, key.substr(1)).value_or(Onode{}).damaged;
  });
}

void check_journal(Core& core, const Census& census, Findings& findings) {
  std::map<keys::Part, JournalEdit> edits;
  std::set<keys::Part> misnamed;
  std::set<keys::Inode> damaged;
  for (const RegionSummary& summary : core.journal.older_than(kUnplaced, SIZE_MAX)) {
    const keys::Part region = summary.region;
    const Owners::Owner* owner = census.owners.find(region.inode);
    const ByteRange range = region_range(region.index);
    const uint64_t kept =
        owner ? intersect(range, {0, round_up(owner->size, kBlockBytes)}).length : 0;
    if (!core.journal.entries(region.inode, {range.offset + kept, kRegionBytes - kept}).empty()) {
      findings.mendable("the journal has data for no object, or beyond an object's size");
      edits[region].changes.push_back({{kept, kRegionBytes - kept}, std::nullopt});
    }
    if (owner && !owner->has_key(core.journal.owner_of(region))) misnamed.insert(region);
    for (const auto& [bytes, position] : core.journal.entries(region.inode, {range.offset, kept})) {
      if (core.logs.locate(position, bytes.length).empty()) damaged.insert(region.inode);
    }
  }

  std::set<keys::Inode> named = damaged;
  for (const keys::Part region : misnamed) named.insert(region.inode);
  const std::map<keys::Inode, std::string> names = census.owners.keys_of(named);
  for (const keys::Part region : misnamed) {
    const std::string& key = edits[region].owner = names.at(region.inode);
    findings.mendable("the journal names the wrong owner for the data of {}",
                      to_string(keys::parse_object(key)));
  }
  for (const keys::Inode inode : damaged) {
    findings.damaged(keys::parse_object(names.at(inode)), "its journal data is not in the log");
  }
  for (auto& [region, edit] : edits) {
    edit.region = region;
    findings.mend.journal_edits.push_back(std::move(edit));
  }
}

// The zones for which the share table does not say what the census has found. A page that cannot be
// used counts as absent, and is in `unusable`.
std::set<uint64_t> miscounted_zones(Core& core, const Census& census,
                                    std::set<std::string>& unusable) {
  ShareSums recorded(core.volume.blocks());
  core.database.scan_prefix(keys::prefix(keys::kSharePage), [&](auto key, auto value) {
    Address first;
    ShareTable::Page page{};
    try {
      const uint64_t number = keys::parse_numbered(key);
      first = {number * ShareTable::kPageBlocks};
      if (key == keys::numbered(keys::kSharePage, number) && number <= core.volume.blocks()) {
        page = ShareTable::decode_page(value);
      }
    } catch (const Error&) {
      page = {};
    }
    const auto beyond = std::min<uint64_t>(page.size(), minus(core.volume.blocks(), first.value));
    if (page == ShareTable::Page{} ||
        std::any_of(page.begin() + beyond, page.end(), std::identity())) {
      unusable.emplace(key);
      return;
    }
    for (size_t i = 0; i < beyond; ++i) recorded.add(first + i, page[i]);
  });
  std::set<uint64_t> zones;
  for (uint64_t zone = 0; zone < recorded.zones(); ++zone) {
    if (recorded[zone] != census.shares[zone]) zones.insert(zone);
  }
  return zones;
}

void check_shares(Core& core, const Census& census, Findings& findings) {
  std::set<std::string> wrong;
  const std::set<uint64_t> zones = miscounted_zones(core, census, wrong);
  kv::Batch& mend = findings.mend.changes;
  for (const std::string& key : wrong) mend.erase(key);

  std::map<uint64_t, std::array<uint32_t, kZoneBlocks>> owners;
  for (const uint64_t zone : zones) owners[zone] = {};
  if (!zones.empty()) {
    census.for_each_section([&](keys::Part /*part*/, const Section& section) {
      section.for_each_stored([&](Address stored, uint32_t /*crc*/) {
        const uint64_t address = stored.value;
        if (const auto zone = owners.find(address / kZoneBlocks); zone != owners.end()) {
          ++zone->second[address % kZoneBlocks];
        }
      });
    });
  }
  for (const auto& [zone, counts] : owners) {
    for (uint64_t first = 0; first < kZoneBlocks; first += ShareTable::kPageBlocks) {
      ShareTable::Page page;
      for (size_t i = 0; i < page.size(); ++i) page[i] = minus(counts[first + i], 1);
      const std::string key =
          keys::numbered(keys::kSharePage, (zone * kZoneBlocks + first) / ShareTable::kPageBlocks);
      const auto wanted =
          page == ShareTable::Page{} ? std::nullopt : std::optional(ShareTable::encode_page(page));
      if (core.database.get(key) == wanted) continue;
      wanted ? mend.put(key, *wanted) : mend.erase(key);
      wrong.insert(key);
    }
  }
  if (!wrong.empty())
    findings.mendable("{} pages of the share table count owners wrongly", wrong.size());
}

void check_space_map(Core& core, const Census& census, Findings& findings) {
  const uint64_t blocks = core.volume.blocks();
  Bitmap recorded(blocks);
  core.metadata.for_each_space_change([&](const space_map::Change& change) {
    recorded.assign(change.extent.start.value, change.extent.end().value, change.used);
  });
  Record& mend = findings.mend;
  for (size_t word = 0; word < recorded.words().size(); ++word) {
    for (uint64_t wrong = recorded.words()[word] ^ census.used.words()[word]; wrong != 0;
         wrong &= wrong - 1) {
      const Address address{word * 64 + std::countr_zero(wrong)};
      append(census.used.test(address.value) ? mend.allocated : mend.freed, {address, 1});
    }
  }
  if (!mend.allocated.empty()) {
    findings.mendable("the space map calls {} blocks free that are in use",
                      count_blocks(mend.allocated));
  }
  if (!mend.freed.empty()) {
    findings.mendable("the space map holds {} blocks that no object has", count_blocks(mend.freed));
  }
}

void check_accounts(Core& core, const Census& census, Findings& findings) {
  Accounts errors = census.accounts;
  for (const auto& [pool, account] : core.ledger.accounts()) {
    errors[pool] += -account;
  }
  for (const auto& [pool, error] : errors) {
    if (error == Account{}) continue;
    findings.mendable("the account of pool {} is short of {} blocks, {} promised and {} bytes{}",
                      pool, error.blocks, error.promised, error.stored_bytes,
                      error == Account{error.blocks, error.promised, error.stored_bytes}
                          ? ""
                          : ", and is wrong about compression");
    findings.mend.account_changes[pool] = error;
  }
}

}  // namespace

void check_derived(Core& core, const Census& census, Findings& findings) {
  check_orphans(core, census, findings);
  check_journal(core, census, findings);
  check_shares(core, census, findings);
  check_owner_index(core, census, findings);
  check_space_map(core, census, findings);
  check_accounts(core, census, findings);
}

}  // namespace tandem
