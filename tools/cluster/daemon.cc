#include "tools/cluster/daemon.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <optional>

#include "kv/base/error.h"
#include "kv/base/units.h"
#include "tools/ceph/plugin.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

constexpr int kStopMilliseconds = 20'000;

std::optional<pid_t> pid_of(const fs::path& cluster, const std::string& name) {
  const fs::path path = cluster / "run" / (name + ".pid");
  const int opened = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (opened < 0 && errno == ENOENT) return std::nullopt;
  const Descriptor file(opened, path.native());
  struct flock lock{};
  lock.l_type = F_WRLCK;
  if (fcntl(file.get(), F_GETLK, &lock) != 0) throw system_error(errno, path.native());
  if (lock.l_type == F_UNLCK) return std::nullopt;
  if (lock.l_pid <= 0) throw Error(ESRCH, "{} runs in another pid namespace", name);
  return lock.l_pid;
}

// A pidfd, which stays with the process even when its pid is reused.
std::optional<Descriptor> open_process(const fs::path& cluster, const std::string& name) {
  const auto pid = pid_of(cluster, name);
  if (!pid) return std::nullopt;
  const int opened = static_cast<int>(syscall(SYS_pidfd_open, *pid, 0));
  if (opened < 0 && errno == ESRCH) return std::nullopt;
  Descriptor process(opened, "pidfd_open");
  if (pid_of(cluster, name) != pid) return std::nullopt;
  return process;
}

void send_signal(const Descriptor& process, int signal, const std::string& name) {
  if (syscall(SYS_pidfd_send_signal, process.get(), signal, nullptr, 0) != 0 && errno != ESRCH) {
    throw system_error(errno, "cannot stop " + name);
  }
}

bool ends_in_time(const Descriptor& process) {
  pollfd event{.fd = process.get(), .events = POLLIN};
  return TEMP_FAILURE_RETRY(poll(&event, 1, kStopMilliseconds)) > 0;
}

}  // namespace

bool is_running(const fs::path& cluster, const std::string& name) {
  return pid_of(cluster, name).has_value();
}

std::vector<std::string> running_daemons(const fs::path& cluster, const std::string& kind) {
  std::vector<std::string> names;
  if (!fs::exists(cluster / "run")) return names;
  for (const auto& entry : fs::directory_iterator(cluster / "run")) {
    const std::string name = entry.path().stem();
    if (entry.path().extension() == ".pid" && name.starts_with(kind + ".") &&
        is_running(cluster, name)) {
      names.push_back(name);
    }
  }
  return names;
}

void stop_daemons(const fs::path& cluster, const std::vector<std::string>& names, int signal) {
  std::vector<std::pair<std::string, Descriptor>> processes;
  for (const std::string& name : names) {
    auto process = open_process(cluster, name);
    if (!process) continue;
    send_signal(*process, signal, name);
    processes.emplace_back(name, std::move(*process));
  }
  for (const auto& [name, process] : processes) {
    if (ends_in_time(process)) continue;
    send_signal(process, SIGKILL, name);
    if (!ends_in_time(process)) throw Error(ETIMEDOUT, "{} does not end, even when killed", name);
  }
}

fs::path Launcher::output_of(const std::string& name) const {
  return cluster_ / "log" / (name + ".out");
}

void Launcher::start(const std::string& name) {
  const std::string kind = name.substr(0, name.find('.'));
  // CEPH_ARGS is meant for the caller's own cluster, and could undo the binding to loopback.
  Program program{{"ceph-" + kind, "-f", "--name", name, "--conf", cluster_ / "ceph.conf"},
                  {{"CEPH_ARGS", ""}},
                  cluster_};
  if (kind == "osd") program = with_plugin(std::move(program));
  daemons_.emplace_back(name, program,
                        Descriptor::open(output_of(name), O_WRONLY | O_CREAT | O_TRUNC, 0644));
}

void Launcher::check() {
  for (Daemon& daemon : daemons_) {
    const auto status = daemon.child.exit_status();
    if (!status) continue;
    const std::string output = chomp(read_file(output_of(daemon.name)));
    throw Error(ECHILD, "{} ended with status {}:\n{}", daemon.name, *status,
                output.substr(0, 4 * kKiB));
  }
}

void Launcher::release() {
  for (Daemon& daemon : daemons_) daemon.child.release();
}

}  // namespace tandem::tools
