#include "tools/system/rollback.h"

#include <sys/stat.h>
#include <unistd.h>

#include <iostream>

#include "kv/base/error.h"

namespace tandem::tools {

namespace fs = std::filesystem;

Rollback::~Rollback() {
  for (; !steps_.empty(); steps_.pop_back()) {
    try {
      steps_.back().undo();
    } catch (const std::exception& error) {
      std::cerr << "tandem: could not " << steps_.back().action << ": " << error.what() << '\n';
    }
  }
}

void Rollback::add(std::string action, std::function<void()> undo) {
  steps_.push_back({std::move(action), std::move(undo)});
}

void Rollback::make_parents(const fs::path& path) {
  const fs::path parent = path.parent_path();
  if (parent.empty() || fs::exists(parent)) return;
  make_parents(parent);
  if (mkdir(parent.c_str(), 0755) == 0) {
    // It stays if somebody else has put something in it since.
    add("remove " + parent.string(), [parent] { rmdir(parent.c_str()); });
  } else if (errno != EEXIST) {
    throw system_error(errno, "cannot make " + parent.string());
  }
}

void Rollback::make_directory(const fs::path& directory) {
  const fs::path path = directory.has_filename() ? directory : directory.parent_path();
  make_parents(path);
  if (mkdir(path.c_str(), 0700) == 0) {
    add("remove " + path.string(), [path] { fs::remove_all(path); });
    return;
  }
  if (errno != EEXIST) throw system_error(errno, "cannot make " + path.string());
  if (!fs::is_directory(path) || !fs::is_empty(path)) {
    throw Error(EEXIST, "{} exists and is not an empty directory", path.string());
  }
  add("empty " + path.string(), [path] {
    for (const auto& entry : fs::directory_iterator(path)) fs::remove_all(entry);
  });
}

}  // namespace tandem::tools
