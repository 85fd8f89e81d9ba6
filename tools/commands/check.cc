#include <fmt/core.h>

#include <cstdlib>

#include "kv/base/error.h"
#include "objectstore/osd_directory.h"
#include "tools/ceph/plugin.h"
#include "tools/commands/arguments.h"
#include "tools/system/rollback.h"

namespace tandem::tools {
namespace {

constexpr const char* kCheckHelp = R"(Usage: tandem check

Loads the plug-in into the installed ceph-osd, to show that OSDs will start with it. It needs no
cluster and opens no device. The package runs it whenever ceph-osd or the package itself changes.
)";

}  // namespace

void check_command(const Words& words) {
  if (!Arguments(kCheckHelp).parse(words)) return;

  std::string directory = std::filesystem::temp_directory_path() / "tandem-check.XXXXXX";
  if (!mkdtemp(directory.data())) throw system_error(errno, directory);
  Rollback cleanup;
  cleanup.add("remove " + directory, [&] { std::filesystem::remove_all(directory); });
  // With these files, the OSD can answer the question below through a store that has no device.
  constexpr std::string_view kUuid = "01000000-0000-0000-0000-000000000000";
  const std::pair<const char*, std::string_view> files[] = {{"type", kStoreType},
                                                            {"magic", "ceph osd volume v026"},
                                                            {"whoami", "0"},
                                                            {"ceph_fsid", kUuid},
                                                            {"fsid", kUuid}};
  for (const auto& [name, value] : files) {
    create_file(directory + "/" + name, fmt::format("{}\n", value));
  }
  const std::string version = chomp(run({{"ceph-osd", "--version"}}));
  try {
    run(with_plugin({{"ceph-osd", "--id=0", "--conf=/dev/null", "--no-mon-config",
                      "--log-file=", "--admin-socket=", "--osd-data", directory, "--get-osd-fsid"},
                     {{"CEPH_ARGS", ""}}}));
  } catch (const Error& error) {
    throw Error(error.code(), "TandemStore OSDs will not start with {}\n{}", version, error.what());
  }
  fmt::print("TandemStore runs in {}\n", version);
}

}  // namespace tandem::tools
