#include "tools/ceph/plugin.h"

#include <cstdlib>

#include "kv/base/error.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

void prepend(Program& program, const char* variable, const std::string& entry) {
  const char* inherited = std::getenv(variable);
  const bool empty = inherited == nullptr || *inherited == '\0';
  program.environment[variable] = empty ? entry : entry + ":" + inherited;
}

}  // namespace

Program with_plugin(Program program) {
  const fs::path prefix = fs::read_symlink("/proc/self/exe").parent_path().parent_path();
  const fs::path loader = prefix / "lib/tandemstore/libtandem_loader.so";
  if (!fs::exists(loader)) throw Error(ENOENT, "the plug-in {} is missing", loader.string());
  if (loader.native().find_first_of(":;") != std::string::npos) {
    throw Error(EINVAL, "the plug-in cannot be loaded from a path with ':' or ';': {}",
                loader.string());
  }
  if (loader.native().find(' ') == std::string::npos) {
    prepend(program, "LD_PRELOAD", loader);
  } else {
    // LD_PRELOAD is split at spaces, but the search path is not.
    prepend(program, "LD_LIBRARY_PATH", loader.parent_path());
    prepend(program, "LD_PRELOAD", loader.filename());
  }
  return program;
}

}  // namespace tandem::tools
