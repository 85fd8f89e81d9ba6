#include "objectstore/admin/derived.h"

#include "kv/key_codec.h"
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
    const auto owner = census.owners.find(part.inode);
    return owner != census.owners.end() && part.index * kSectionBytes < owner->second.size;
  });
  drop_unwanted(core, findings, keys::kOmap, "omap entries", [&](std::string_view key) {
    const keys::Inode inode = keys::parse_omap_inode(key);
    const auto owner = census.owners.find(inode);
    return owner != census.owners.end() && owner->second.has_omap &&
           key.starts_with(keys::omap_prefix(owner->second.pool, inode));
  });
  drop_unwanted(core, findings, keys::kUntidyObject, "marks for tidying",
                [&](std::string_view key) { return core.database.get(key.substr(1)).has_value(); });
  drop_unwanted(core, findings, keys::kDamagedObject, "marks of damage", [&](std::string_view key) {
    return Onode::load(core.database, key.substr(1)).value_or(Onode{}).damaged;
  });
}

void check_journal(Core& core, const Census& census, Findings& findings) {
  for (const RegionSummary& summary : core.journal.older_than(kUnplaced, SIZE_MAX)) {
    const keys::Part region = summary.region;
    const std::string recorded = core.journal.owner_of(region);
    const auto owner = census.owners.find(region.inode);
    const bool owned = owner != census.owners.end();
    const ByteRange range = region_range(region.index);
    const uint64_t kept =
        owned ? intersect(range, {0, round_up(owner->second.size, kBlockBytes)}).length : 0;
    JournalEdit edit{region};
    if (!core.journal.entries(region.inode, {range.offset + kept, kRegionBytes - kept}).empty()) {
      findings.mendable("the journal has data for no object, or beyond an object's size");
      edit.changes.push_back({{kept, kRegionBytes - kept}, std::nullopt});
    }
    if (owned && owner->second.key != recorded) {
      findings.mendable("the journal names the wrong owner for the data of {}",
                        to_string(keys::parse_object(owner->second.key)));
      edit.owner = owner->second.key;
    }
    for (const auto& [bytes, position] : core.journal.entries(region.inode, {range.offset, kept})) {
      if (!core.logs.locate(position, bytes.length).empty()) continue;
      findings.damaged(keys::parse_object(owner->second.key), "its journal data is not in the log");
    }
    if (!edit.changes.empty() || !edit.owner.empty()) {
      findings.mend.journal_edits.push_back(std::move(edit));
    }
  }
}

void check_shares(Core& core, const Census& census, Findings& findings) {
  std::map<std::string, ShareTable::Page, std::less<>> wanted;
  for (const auto& [address, count] : census.extra_owners) {
    const std::string key =
        keys::numbered(keys::kSharePage, address.value / ShareTable::kPageBlocks);
    wanted[key][address.value % ShareTable::kPageBlocks] = count;
  }
  uint64_t stale = 0;
  core.database.scan_prefix(keys::prefix(keys::kSharePage), [&](auto key, auto value) {
    const auto page = wanted.find(key);
    if (page == wanted.end()) {
      findings.mend.changes.erase(std::string(key));
      ++stale;
    } else if (ShareTable::encode_page(page->second) == value) {
      wanted.erase(page);
    }
  });
  for (const auto& [key, page] : wanted)
    findings.mend.changes.put(key, ShareTable::encode_page(page));
  if (stale + wanted.size() > 0) {
    findings.mendable("{} pages of the share table count owners wrongly", stale + wanted.size());
  }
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
    errors[pool] += {-account.blocks, -account.promised, -account.stored_bytes};
  }
  for (const auto& [pool, error] : errors) {
    if (error == Account{}) continue;
    findings.mendable("the account of pool {} is short of {} blocks, {} promised and {} bytes",
                      pool, error.blocks, error.promised, error.stored_bytes);
    findings.mend.account_changes[pool] = error;
  }
}

}  // namespace

void check_derived(Core& core, const Census& census, Findings& findings) {
  check_orphans(core, census, findings);
  check_journal(core, census, findings);
  check_shares(core, census, findings);
  check_space_map(core, census, findings);
  check_accounts(core, census, findings);
}

}  // namespace tandem
