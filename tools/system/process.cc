#include "tools/system/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "kv/base/error.h"
#include "tools/system/interrupt.h"

namespace tandem::tools {
namespace {

// The result borrows from `strings`.
std::vector<char*> c_array(const std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (const std::string& string : strings) pointers.push_back(const_cast<char*>(string.c_str()));
  pointers.push_back(nullptr);
  return pointers;
}

std::vector<std::string> environment_of(const Program& program) {
  std::vector<std::string> entries;
  for (char** inherited = environ; *inherited != nullptr; ++inherited) {
    std::string entry = *inherited;
    if (!program.environment.contains(entry.substr(0, entry.find('=')))) {
      entries.push_back(std::move(entry));
    }
  }
  for (const auto& [name, value] : program.environment) {
    entries.push_back(fmt::format("{}={}", name, value));
  }
  return entries;
}

}  // namespace

Child::Child(const Program& program, const Descriptor& output, const Descriptor& errors) {
  const auto environment = environment_of(program);
  const auto argv = c_array(program.arguments);
  const auto envp = c_array(environment);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, output.get(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, errors.get(), STDERR_FILENO);
  const Descriptor input = Descriptor::in_memory(program.input);
  const std::string input_path = program.input.empty() ? "/dev/null" : input.path();
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, input_path.c_str(), O_RDONLY, 0);
  // A daemon that kept one of our caller's pipes open would make the caller wait for it.
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  if (!program.directory.empty()) {
    posix_spawn_file_actions_addchdir_np(&actions, program.directory.c_str());
  }
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);

  const int error = posix_spawnp(&pid_, argv[0], &actions, &attributes, argv.data(), envp.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw system_error(error, "cannot run " + program.arguments[0]);
}

Child::~Child() {
  if (released_ || exit_status()) return;
  kill(-pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
}

std::optional<int> Child::exit_status() {
  int status = 0;
  if (!exit_status_ && waitpid(pid_, &status, WNOHANG) == pid_) {
    exit_status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return exit_status_;
}

std::string run(const Program& program) {
  const Descriptor output = Descriptor::in_memory();
  const Descriptor errors = Descriptor::in_memory();
  Child child(program, output, errors);
  std::optional<int> status;
  for (; !status; status = child.exit_status()) {
    check_interrupt();
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  if (*status != 0) {
    throw Error(ECHILD, "{} failed with status {}:\n{}", program.arguments[0], *status,
                chomp(errors.read_all()));
  }
  return output.read_all();
}

void exec(const Program& program) {
  if (!program.directory.empty()) std::filesystem::current_path(program.directory);
  const auto environment = environment_of(program);
  const auto argv = c_array(program.arguments);
  const auto envp = c_array(environment);
  execvpe(argv[0], argv.data(), envp.data());
  const int error = errno;
  throw system_error(error, "cannot run " + program.arguments[0]);
}

}  // namespace tandem::tools
