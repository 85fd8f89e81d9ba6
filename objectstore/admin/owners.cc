#include "objectstore/admin/owners.h"

#include <algorithm>

#include "kv/base/crc32c.h"

namespace tandem {

bool Owners::Owner::has_key(std::string_view key) const { return crc32c(key) == key_crc; }

Owners::Owners(kv::Database& database) : database_(database) {
  std::deque<keys::Inode> inodes;
  for_each_inode([&](std::string_view /*key*/, keys::Inode inode) { inodes.push_back(inode); });
  std::ranges::sort(inodes);
  for (size_t i = 1; i < inodes.size(); ++i) {
    if (inodes[i] == inodes[i - 1]) repeated_[inodes[i]] = false;
  }
}

void Owners::for_each_inode(const std::function<void(std::string_view, keys::Inode)>& visit) const {
  database_.scan_prefix(keys::prefix(keys::kObject), [&](auto key, auto value) {
    keys::Inode inode = 0;
    try {
      inode = Onode::decode(value).inode;
    } catch (const Error&) {
      return;  // The census reports it.
    }
    visit(key, inode);
  });
}

bool Owners::add(std::string_view key, int64_t pool, const Onode& onode) {
  const auto repeated = repeated_.find(onode.inode);
  if (repeated != repeated_.end() && std::exchange(repeated->second, true)) return false;
  owners_.push_back({onode.inode, pool, static_cast<uint32_t>(onode.size), crc32c(key)});
  if (onode.has_omap) omaps_.emplace_back(onode.omap_inode(), pool);
  return true;
}

void Owners::sort() {
  std::ranges::sort(owners_, {}, &Owner::inode);
  std::ranges::sort(omaps_);
}

const Owners::Owner* Owners::find(keys::Inode inode) const {
  const auto found = std::ranges::lower_bound(owners_, inode, {}, &Owner::inode);
  return found != owners_.end() && found->inode == inode ? &*found : nullptr;
}

bool Owners::has_omap(int64_t pool, keys::Inode inode) const {
  return std::ranges::binary_search(omaps_, std::pair(inode, pool));
}

std::map<keys::Inode, std::string> Owners::keys_of(const std::set<keys::Inode>& inodes) const {
  std::map<keys::Inode, std::string> found;
  if (inodes.empty()) return found;
  for_each_inode([&](std::string_view key, keys::Inode inode) {
    const Owner* owner = inodes.contains(inode) ? find(inode) : nullptr;
    if (owner && owner->has_key(key)) found.try_emplace(inode, key);
  });
  return found;
}

}  // namespace tandem
