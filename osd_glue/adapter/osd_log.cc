#include "osd_glue/adapter/osd_log.h"

#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <string>

namespace tandem::glue {
namespace {

// Lines belong to the subsystem "none", which by default writes up to 0 and remembers up to 5.
int16_t priority_of(Severity severity) {
  if (severity == Severity::error) return -1;
  return severity == Severity::debug ? 5 : 0;
}

class Line final : public ceph::logging::Entry {
 public:
  Line(Severity severity, std::string_view message)
      : text_(fmt::format("tandemstore: {}{}", severity == Severity::warning ? "warning: " : "",
                          message)) {
    const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
    unix_nanoseconds = now.count();
    thread = pthread_self();
    pthread_getname_np(thread, thread_name, sizeof thread_name);
    priority = priority_of(severity);
  }

  std::string_view strv() const override { return text_; }
  size_t size() const override { return text_.size(); }

 private:
  std::string text_;
};

}  // namespace

void OsdLog::write(Severity severity, std::string_view message) const {
  Line line(severity, message);
  // The offline tool keeps no log unless asked to.
  if (!host_is_daemon() && (severity == Severity::error || severity == Severity::warning)) {
    dprintf(STDERR_FILENO, "%.*s\n", static_cast<int>(line.size()), line.strv().data());
  }
  log_->submit_entry(std::move(line));
  if (severity == Severity::error) log_->flush();
}

void OsdLog::report(std::string_view action, std::string_view reason) const {
  write(Severity::error, fmt::format("{} failed: {}", action, reason));
}

void OsdLog::abort(std::string_view action, std::string_view reason) const {
  report(action, reason);
  ceph::__ceph_abort(__FILE_NAME__, __LINE__, "tandemstore",
                     fmt::format("{} failed: {}", action, reason));
}

}  // namespace tandem::glue
