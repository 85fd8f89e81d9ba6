#include "tools/ceph/keyring.h"

#include <fmt/core.h>

#include "tools/system/files.h"
#include "tools/system/process.h"

namespace tandem::tools {

std::string generate_secret() { return chomp(run({{"ceph-authtool", "--gen-print-key"}})); }

void create_keyring(const std::filesystem::path& path, const std::vector<Key>& keys) {
  std::string text;
  for (const Key& key : keys) {
    text += fmt::format("[{}]\n\tkey = {}\n", key.entity, key.secret);
    for (const auto& [daemon, capability] : key.capabilities) {
      text += fmt::format("\tcaps {} = \"{}\"\n", daemon, capability);
    }
  }
  create_file(path, text, 0600);
}

}  // namespace tandem::tools
