#include <fmt/core.h>

#include <csignal>
#include <cstdio>

#include "tools/ceph/replies.h"
#include "tools/commands/commands.h"
#include "tools/system/interrupt.h"

namespace tandem::tools {
namespace {

struct Command {
  std::string_view name;
  void (*run)(const Words&);
  std::string_view summary;
};

constexpr Command kCommands[] = {
    {"prepare", prepare_command, "make a new OSD on blank devices"},
    {"batch", batch_command, "make OSDs of several HDDs that share SSDs for their journals"},
    {"activate", activate_command, "find an OSD's devices and start it under systemd"},
    {"pool", pool_command, "make or check a pool with SSD primaries and HDD backups"},
    {"list", list_command, "show the OSDs on this host's devices"},
    {"status", status_command, "show the space, journal, cache and array of an OSD"},
    {"run", run_command, "run ceph-osd or ceph-objectstore-tool with the plug-in"},
    {"check", check_command, "show that the plug-in fits the installed ceph-osd"},
    {"settings", settings_command, "show or change the settings of an OSD"},
    {"replace", replace_command, "rebuild a device of an OSD with parity"},
    {"cache", cache_command, "flush an OSD's SSD cache, or change its mode"},
    {"attach", attach_command, "give an OSD a journal or a cache, or replace one"},
    {"detach", detach_command, "drain an OSD's journal or cache and take it away"},
    {"grow", grow_command, "take on the space of enlarged devices"},
    {"zap", zap_command, "erase an OSD's devices"},
    {"cluster", cluster_command, "start or stop a small local cluster"},
    {"demo", demo_command, "lose the SSD of a local cluster and read an image from its backups"},
};

void print_help(std::FILE* stream) {
  fmt::print(stream, "Usage: tandem COMMAND [ARGS...]\n\n");
  fmt::print(stream, "Manages Ceph OSDs that keep their objects in TandemStore.\n\nCommands:\n");
  for (const Command& command : kCommands) {
    fmt::print(stream, "  {:<10}{}\n", command.name, command.summary);
  }
  fmt::print(stream,
             "\n'tandem COMMAND --help' says more; 'tandem --version' gives the version.\n");
}

int report(std::string_view who, const Command& command, const Words& words) {
  try {
    command.run(words);
    return 0;
  } catch (const UsageError& error) {
    fmt::print(stderr, "{0}: {1}\nTry '{0} --help'.\n", who, error.what());
    return 2;
  } catch (const Json::exception& error) {
    const std::string_view text = error.what();
    fmt::print(stderr, "{}: a reply of Ceph is not as expected: {}\n", who,
               text.substr(text.find("] ") + 2));
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}: {}\n", who, error.what());
  }
  // A shell stops its script only if the child died of the signal.
  if (const int signal = interrupt_signal()) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  }
  return 1;
}

int dispatch(const Words& words) {
  if (words.empty()) {
    print_help(stderr);
    return 2;
  }
  if (asks_for_help(words[0])) {
    print_help(stdout);
    return 0;
  }
  if (words[0] == "--version") {
    fmt::print("tandem {}\n", TANDEM_VERSION);
    return 0;
  }
  for (const Command& command : kCommands) {
    if (command.name != words[0]) continue;
    return report("tandem " + words[0], command, {words.begin() + 1, words.end()});
  }
  fmt::print(stderr, "tandem: unknown command '{}'\nTry 'tandem --help'.\n", words[0]);
  return 2;
}

}  // namespace
}  // namespace tandem::tools

int main(int argc, char** argv) {
  // Progress shows as it happens, in a pipe too.
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  return tandem::tools::dispatch({argv + 1, argv + argc});
}
