#pragma once

#include <exception>
#include <string_view>

#include "kv/base/error.h"
#include "kv/base/logger.h"
#include "osd_glue/adapter/context_members.h"
#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// The host's log, and the two ways in which a failure reaches Ceph: no exception may.
class OsdLog {
 public:
  explicit OsdLog(CephContext* context) : log_(ContextMembers(context).log()) {}

  void write(Severity severity, std::string_view message) const;
  [[noreturn]] void abort(std::string_view action, std::string_view reason) const;

  // Runs `work`, which returns an int. An Error is logged and becomes a negative errno.
  template <typename Work>
  int or_errno(std::string_view action, Work&& work) const noexcept {
    try {
      return work();
    } catch (const Error& error) {
      report(action, error.what());
      return -error.code();
    } catch (const std::exception& error) {
      abort(action, error.what());
    }
  }

  // For calls that cannot report failure, where any answer would be a wrong one.
  template <typename Work>
  auto or_abort(std::string_view action, Work&& work) const noexcept {
    try {
      return work();
    } catch (const std::exception& error) {
      abort(action, error.what());
    }
  }

 private:
  void report(std::string_view action, std::string_view reason) const;

  ceph::logging::Log* log_;
};

}  // namespace tandem::glue
