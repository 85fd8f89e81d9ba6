#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace tandem::tools {

// A new cephx secret. Secrets must stay out of arguments and messages.
std::string generate_secret();

struct Key {
  std::string entity;
  std::string secret = generate_secret();
  std::map<std::string, std::string> capabilities;  // By kind of daemon.
};

// Makes a keyring that only its owner can read.
void create_keyring(const std::filesystem::path& path, const std::vector<Key>& keys);

}  // namespace tandem::tools
