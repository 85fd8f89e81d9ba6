#include "tools/ceph/plugin.h"

#include <cstdlib>

#include "kv/base/error.h"

namespace tandem::tools {

namespace fs = std::filesystem;

std::map<std::string, std::string> plugin_variables() {
  const fs::path prefix = fs::read_symlink("/proc/self/exe").parent_path().parent_path();
  const fs::path loader = prefix / "lib/tandemstore/libtandem_loader.so";
  if (!fs::exists(loader)) throw Error(ENOENT, "the plug-in {} is missing", loader.string());
  if (loader.native().find_first_of(":;") != std::string::npos) {
    throw Error(EINVAL, "the plug-in cannot be loaded from a path with ':' or ';': {}",
                loader.string());
  }
  if (loader.native().find(' ') == std::string::npos) return {{"LD_PRELOAD", loader}};
  // LD_PRELOAD is split at spaces, but the search path is not.
  return {{"LD_LIBRARY_PATH", loader.parent_path()}, {"LD_PRELOAD", loader.filename()}};
}

Program with_plugin(Program program) {
  for (const auto& [variable, ours] : plugin_variables()) {
    const char* inherited = std::getenv(variable.c_str());
    const std::string rest = inherited ? inherited : "";
    std::string& value = program.environment[variable] = ours;
    if (!rest.empty() && rest != ours) value.append(":").append(rest);
  }
  return program;
}

}  // namespace tandem::tools
