#pragma once

#include <rados/librados.h>

#include <filesystem>
#include <memory>
#include <string>

#include "tools/ceph/replies.h"
#include "tools/system/process.h"

namespace tandem::tools {

// A session with a cluster. Every call has a time limit.
class Connection {
 public:
  // An empty `configuration` means Ceph's own search: CEPH_CONF, then /etc/ceph/ceph.conf.
  explicit Connection(std::filesystem::path configuration = {},
                      const std::string& name = "client.admin");

  // Each returns what parse_reply() does. A refusal throws, in the daemon's words.
  Json ask_monitor(const Json& command, const std::string& input = {});
  Json ask_manager(const Json& command);
  Json ask_osd(int id, const Json& command, const std::string& input = {});
  // For a reply that is not JSON.
  std::string ask_monitor_raw(const Json& command, const std::string& input = {});

  std::string fsid() const;
  // One of Ceph's programs, set to read the same configuration.
  Program program(std::vector<std::string> arguments) const;
  rados_t handle() const { return handle_.get(); }

 private:
  std::filesystem::path configuration_;
  std::unique_ptr<void, decltype(&rados_shutdown)> handle_{nullptr, rados_shutdown};
};

// For the results of librados and librbd: throws if `result` is a negative errno value.
void check_ceph(int64_t result, std::string_view what);

}  // namespace tandem::tools
