#include <fmt/core.h>

#include "tools/ceph/plugin.h"
#include "tools/commands/commands.h"

namespace tandem::tools {
namespace {

constexpr std::string_view kRunHelp = R"(Usage: tandem run PROGRAM [ARGS...]

Becomes PROGRAM, with the TandemStore plug-in loaded. PROGRAM is ceph-osd or ceph-objectstore-tool,
or something that starts one, such as perf. All of ARGS go to it unchanged.

Examples:
  tandem run ceph-osd -i 0 -f
  tandem run ceph-objectstore-tool --data-path /var/lib/ceph/osd/ceph-0 --op list-pgs
)";

}  // namespace

void run_command(const Words& words) {
  if (words.empty()) throw UsageError("PROGRAM is missing");
  if (asks_for_help(words[0])) {
    fmt::print("{}", kRunHelp);
    return;
  }
  exec(with_plugin({words}));
}

}  // namespace tandem::tools
