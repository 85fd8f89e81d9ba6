#pragma once

#include <filesystem>
#include <map>
#include <optional>

#include "objectstore/store.h"
#include "tools/ceph/connection.h"

namespace tandem::tools {

// The store of an OSD on this host. A running one is asked through the cluster; a stopped one is
// mounted when it is first needed.
class Osd {
 public:
  using Metrics = std::map<std::string, uint64_t>;

  enum class Use { read, change };

  Osd(std::filesystem::path directory, const std::string& client, Use use);

  bool running() const { return cluster_.has_value(); }
  // Sends `tandem COMMAND` to a running one.
  Json ask(const std::string& command, const std::string& input = {});
  // Of a stopped one.
  Store& store();
  Metrics metrics();
  // Prints the progress every few seconds until that metric is 0, and returns the last metrics.
  Metrics watch(const std::string& busy, const std::function<std::string(Metrics&)>& progress);

 private:
  const std::filesystem::path directory_;
  const Use use_;
  std::optional<Connection> cluster_;
  int id_ = 0;
  std::unique_ptr<Store> store_;
};

// Throws if the OSD is running.
Devices open_stopped(const std::filesystem::path& directory);
// With the OSD's own settings, and its warnings on stderr.
Options offline_options(const Devices& devices);

}  // namespace tandem::tools
