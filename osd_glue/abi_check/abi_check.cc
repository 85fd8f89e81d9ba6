#include "osd_glue/abi_check/abi_check.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <string>

#include "kv/base/error.h"
#include "osd_glue/release/release.h"

namespace tandem::glue {
namespace {

constexpr unsigned kTimeLimitSeconds = 60;
constexpr std::string_view kPassed = "passed";

// The last line written is the verdict, so each probe is announced as if it had crashed.
[[noreturn]] void run_probes(CephContext* context, int report) {
  // A crash here is an answer: it should leave neither Ceph's crash report nor a core file.
  for (const int number : {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGALRM}) {
    std::signal(number, SIG_DFL);
  }
  prctl(PR_SET_DUMPABLE, 0);
  alarm(kTimeLimitSeconds);
  for (const Probe& probe : abi_probes()) {
    dprintf(report, "\n%s: the probe crashed or hung", probe.subject);
    try {
      probe.run(context);
    } catch (const std::exception& error) {
      dprintf(report, "\n%s: %s", probe.subject, error.what());
      _exit(1);
    }
  }
  dprintf(report, "\n%s", kPassed.data());
  _exit(0);
}

std::string read_last_line(int descriptor) {
  std::string text;
  char chunk[512];
  while (true) {
    const ssize_t count = TEMP_FAILURE_RETRY(read(descriptor, chunk, sizeof chunk));
    if (count <= 0) return text.substr(text.rfind('\n') + 1);
    text.append(chunk, count);
  }
}

// Where a layout differs, the host's functions write out of bounds: hence a process of its own.
std::string verdict_of_child(CephContext* context) {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) throw system_error(errno, "a pipe for the ABI check");
  const pid_t child = fork();
  if (child == 0) run_probes(context, ends[1]);
  const int fork_error = errno;
  close(ends[1]);
  std::string verdict = read_last_line(ends[0]);
  close(ends[0]);
  if (child < 0) throw system_error(fork_error, "a process for the ABI check");
  TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
  return verdict;
}

}  // namespace

void check_abi(CephContext* context) {
  const std::string verdict = verdict_of_child(context);
  if (verdict == kPassed) return;
  throw Error(ENOEXEC,
              "unknown Ceph ABI: {}. No device was opened. This build is for {}, tested as {}",
              verdict, TANDEM_CEPH_RELEASE, TANDEM_CEPH_TESTED_BUILD);
}

}  // namespace tandem::glue
