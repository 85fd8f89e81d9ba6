#pragma once

#include <sys/types.h>

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tools/system/files.h"

namespace tandem::tools {

struct Program {
  std::vector<std::string> arguments;              // The first is looked up in PATH.
  std::map<std::string, std::string> environment;  // On top of this process's own.
  std::filesystem::path directory;                 // Optional.
  std::string input;  // Its standard input, which is the way to hand it a secret.
};

// A child in a session of its own: Ctrl-C does not reach it, and it may outlive this process.
class Child {
 public:
  Child(const Program& program, const Descriptor& output, const Descriptor& errors);
  // Kills the child unless it has ended or was released.
  ~Child();
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  // Empty while it runs. A death by signal is 128 plus the signal, as in a shell.
  std::optional<int> exit_status();
  void release() { released_ = true; }

 private:
  pid_t pid_ = 0;
  std::optional<int> exit_status_;
  bool released_ = false;
};

// Runs a program to its end and returns its output. A failure quotes its standard error.
std::string run(const Program& program);

// Replaces this process.
[[noreturn]] void exec(const Program& program);

}  // namespace tandem::tools
