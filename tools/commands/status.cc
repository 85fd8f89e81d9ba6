#include <fmt/core.h>

#include <thread>

#include "kv/base/size.h"
#include "objectstore/device/device_set.h"
#include "objectstore/device/roster.h"
#include "objectstore/osd_directory.h"
#include "objectstore/settings.h"
#include "tools/commands/arguments.h"
#include "tools/osd/directory.h"
#include "tools/osd/osd.h"

namespace tandem::tools {
namespace {

constexpr const char* kStatusHelp = R"(Usage: tandem status OSD [--format text|json] [--name CLIENT]

Shows the space, the journal, the cache and the array of an OSD, which is given by its id or its
directory. A running one is asked through the cluster; a stopped one is read, and not changed.
)";

uint64_t replay_rate(Osd& osd) {
  if (!osd.running()) return 0;
  const uint64_t before = osd.metrics()["replay_moved_bytes"];
  std::this_thread::sleep_for(std::chrono::seconds(1));
  return minus(osd.metrics()["replay_moved_bytes"], before);
}

// A member that has failed may still be readable here, so the OSD's own count goes first.
Json describe_array(const Roster& roster, Osd::Metrics& metrics) {
  const Roster::Snapshot view = roster.view();
  Json members = Json::array();
  for (uint32_t seat = 0; seat < roster.geometry.seats(); ++seat) {
    members.push_back({{"name", roster.describe(ec::bit(seat))},
                       {"state", ec::has_bit(view->trusted, seat)    ? "current"
                                 : ec::has_bit(view->attached, seat) ? "behind"
                                                                     : "missing"}});
  }
  return {{"data_chunks", roster.geometry.data_chunks},
          {"parity", roster.geometry.parity},
          {"state", metrics["members_missing"] > 0      ? "degraded"
                    : metrics["members_rebuilding"] > 0 ? "rebuilding"
                                                        : "whole"},
          {"rebuild_percent", metrics["rebuild_percent"]},
          {"logged_bytes", metrics["logged_blocks"] * kBlockBytes},
          {"members", members}};
}

Json gather_status(const std::filesystem::path& directory, Osd& osd) {
  const DeviceSet devices(open_devices(directory, FileDevice::Access::peek));
  const DeviceIdentity& label = devices.data().label.identity;
  Osd::Metrics metrics = osd.metrics();
  Json status{{"shape", shape_name(label)},
              {"running", osd.running()},
              {"total_bytes", metrics["total_bytes"]},
              {"available_bytes", metrics["available_bytes"]},
              {"metadata_bytes", metrics["metadata_bytes"]},
              {"metadata_spilled_bytes", metrics["metadata_spilled_bytes"]},
              {"journal", nullptr},
              {"cache", nullptr},
              {"array", nullptr}};
  if (devices.is_hdd()) {
    status["journal"] = {{"bytes", metrics["journal_bytes"]},
                         {"fill_percent", metrics["journal_fill_percent"]},
                         {"overflowing", metrics["overflowing"] != 0},
                         {"replay_bytes_per_second", replay_rate(osd)}};
  }
  if (devices.has_cache()) {
    status["cache"] = {{"mode", settings_of(label)["cache_mode"]},
                       {"capacity_bytes", metrics["cache_capacity_bytes"]},
                       {"used_bytes", metrics["cache_used_bytes"]},
                       {"dirty_bytes", metrics["cache_dirty_bytes"]}};
  }
  status["cache_failed"] = metrics["cache_failed"] != 0;
  if (devices.roster()) status["array"] = describe_array(*devices.roster(), metrics);
  return status;
}

void print_status(const Json& status) {
  const auto size = [](const Json& bytes) { return format_size(bytes.get<uint64_t>()); };
  const auto text = [](const Json& value) {
    return value.is_string() ? value.get<std::string>() : value.dump();
  };
  fmt::print("shape     {}, {}\n", text(status["shape"]),
             status["running"] ? "running" : "stopped");
  fmt::print("space     {} of {} available\n", size(status["available_bytes"]),
             size(status["total_bytes"]));
  fmt::print("metadata  {}, of which {} have spilled\n", size(status["metadata_bytes"]),
             size(status["metadata_spilled_bytes"]));
  if (const Json& journal = status["journal"]; !journal.is_null()) {
    fmt::print("journal   {}% full{}, {} wait for replay, which moves {}/s\n",
               text(journal["fill_percent"]), journal["overflowing"] ? " and overflowing" : "",
               size(journal["bytes"]), size(journal["replay_bytes_per_second"]));
  }
  if (const Json& cache = status["cache"]; !cache.is_null()) {
    fmt::print("cache     {}, {} of {} used, {} dirty\n", text(cache["mode"]),
               size(cache["used_bytes"]), size(cache["capacity_bytes"]),
               size(cache["dirty_bytes"]));
  }
  if (status["cache_failed"]) fmt::print("cache     missing or failed\n");
  const Json& array = status["array"];
  if (array.is_null()) return;
  fmt::print("array     {}+{}, {}, {} wait for a parity commit\n", text(array["data_chunks"]),
             text(array["parity"]), text(array["state"]), size(array["logged_bytes"]));
  if (array["rebuild_percent"] != 0)
    fmt::print("          the rebuild is {}% done\n", text(array["rebuild_percent"]));
  for (const Json& member : array["members"]) {
    fmt::print("          {:<9}{}\n", text(member["state"]), text(member["name"]));
  }
}

}  // namespace

void status_command(const Words& words) {
  std::optional<std::string> name;
  std::string client;
  bool json = false;
  Arguments arguments(kStatusHelp);
  arguments.osd(name);
  arguments.format(json);
  arguments.client(client);
  if (!arguments.parse(words)) return;

  const std::filesystem::path directory = directory_of(name.value_or(""));
  Osd osd(directory, client, Osd::Use::read);
  const Json status = gather_status(directory, osd);
  json ? fmt::print("{}\n", status.dump(2)) : print_status(status);
}

}  // namespace tandem::tools
