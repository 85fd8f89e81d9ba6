#pragma once

#include <mutex>

#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// The members of a CephContext that Ceph reaches inline. They follow the values of all options,
// which take more room with each update that adds one, so they are counted back from the admin
// socket. See probe_ceph_context.
class ContextMembers {
 public:
  explicit ContextMembers(CephContext* context) : start_(reinterpret_cast<char*>(context)) {
    const AdminSocket* socket = context->get_admin_socket();
    for (anchor_ = start_; at<AdminSocket*>(0) != socket;) anchor_ += sizeof(void*);
  }

  ConfigValues& config_values() const { return *reinterpret_cast<ConfigValues*>(start_ + kValues); }
  md_config_t& config() const { return at<md_config_t>(kLock - kConfigLayout.bytes); }
  // Locking goes by the kind that the mutex holds, so a recursive one works as well.
  std::mutex& config_mutex() const { return at<std::mutex>(kLock); }
  ceph::logging::Log* log() const { return at<ceph::logging::Log*>(kLog); }
  void* perf_counters() const { return at<void*>(kPerfCounters); }

 private:
  static constexpr ptrdiff_t kValues = 8;  // From the start. The others are from the anchor.
  static constexpr ptrdiff_t kLock = -216;
  static constexpr ptrdiff_t kLog = -128;
  static constexpr ptrdiff_t kPerfCounters = 16;

  template <typename T>
  T& at(ptrdiff_t offset) const {
    return *reinterpret_cast<T*>(anchor_ + offset);
  }

  char* const start_;
  char* anchor_;
};

}  // namespace tandem::glue
