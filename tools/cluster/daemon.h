#pragma once

#include <filesystem>
#include <list>
#include <string>
#include <vector>

#include "tools/system/process.h"

// The daemons of a local cluster go by Ceph's names: "mon.a", "mgr.a", "osd.0".
//
// Each holds a lock on its pid file for as long as it lives. The pid is taken from that lock and
// never from the file's content, so a stale file cannot lead to another program.
namespace tandem::tools {

bool is_running(const std::filesystem::path& cluster, const std::string& name);

// The daemons of one kind, such as "osd", that are running.
std::vector<std::string> running_daemons(const std::filesystem::path& cluster,
                                         const std::string& kind);

// Signals the daemons and waits until they are gone. Those that linger are killed.
void stop_daemons(const std::filesystem::path& cluster, const std::vector<std::string>& names,
                  int signal);

// The daemons that one command has started. They are killed unless the command gets to release().
class Launcher {
 public:
  explicit Launcher(std::filesystem::path cluster) : cluster_(std::move(cluster)) {}

  void start(const std::string& name);
  // Throws, with its last words, if one has ended.
  void check();
  void release();

 private:
  struct Daemon {
    Daemon(std::string name, const Program& program, const Descriptor& output)
        : name(std::move(name)), child(program, output, output) {}
    std::string name;
    Child child;
  };

  std::filesystem::path output_of(const std::string& name) const;

  std::filesystem::path cluster_;
  std::list<Daemon> daemons_;
};

}  // namespace tandem::tools
