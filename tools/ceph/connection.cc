#include "tools/ceph/connection.h"

#include <array>
#include <cstdlib>

#include "kv/base/error.h"

namespace tandem::tools {
namespace {

constexpr const char* kConnectSeconds = "30";
constexpr const char* kRequestSeconds = "120";

// Calls one of librados's command functions, which all end in the same eight parameters.
template <typename Function, typename... Target>
std::string send(Json command, const std::string& input, Function function, Target... target) {
  command["format"] = "json";
  const std::string text = command.dump();
  const char* request = text.c_str();
  char* output = nullptr;
  char* status = nullptr;
  size_t output_bytes = 0;
  size_t status_bytes = 0;
  const int result = function(target..., &request, 1, input.data(), input.size(), &output,
                              &output_bytes, &status, &status_bytes);
  std::string reply(output, output + output_bytes);
  const std::string reason(status, status + status_bytes);
  rados_buffer_free(output);
  rados_buffer_free(status);
  if (result >= 0) return reply;
  const std::string what = fmt::format("'ceph {}' failed", command["prefix"].get<std::string>());
  if (reason.empty()) throw system_error(-result, what);
  throw Error(-result, "{}: {}", what, chomp(reason));
}

std::string describe(const std::filesystem::path& configuration) {
  if (!configuration.empty()) return configuration;
  const char* variable = std::getenv("CEPH_CONF");
  return variable != nullptr ? variable : "/etc/ceph/ceph.conf (CEPH_CONF is not set)";
}

}  // namespace

void check_ceph(int64_t result, std::string_view what) {
  if (result < 0) throw system_error(static_cast<int>(-result), what);
}

Connection::Connection(std::filesystem::path configuration, const std::string& name)
    : configuration_(std::move(configuration)) {
  // The manager's module acts under the manager's own name.
  if (!name.starts_with("client.") && !name.starts_with("mgr.")) {
    throw Error(EINVAL, "'{}' is not of the form client.ID", name);
  }
  rados_t cluster = nullptr;
  check_ceph(rados_create2(&cluster, "ceph", name.c_str(), 0), "cannot set up librados");
  handle_.reset(cluster);
  const std::string source = describe(configuration_);
  const char* path = configuration_.empty() ? nullptr : configuration_.c_str();
  check_ceph(rados_conf_read_file(cluster, path), "cannot read Ceph's configuration " + source);
  for (const auto& [option, seconds] : {std::pair{"client_mount_timeout", kConnectSeconds},
                                        {"rados_mon_op_timeout", kRequestSeconds},
                                        {"rados_osd_op_timeout", kRequestSeconds}}) {
    check_ceph(rados_conf_set(cluster, option, seconds), option);
  }
  check_ceph(rados_conf_parse_env(cluster, nullptr), "cannot parse CEPH_ARGS");
  check_ceph(rados_connect(cluster),
             fmt::format("cannot connect as {} to the cluster of {}", name, source));
}

std::string Connection::ask_monitor_raw(const Json& command, const std::string& input) {
  return send(command, input, rados_mon_command, handle());
}

Json Connection::ask_monitor(const Json& command, const std::string& input) {
  return parse_reply(command.at("prefix"), ask_monitor_raw(command, input));
}

Json Connection::ask_manager(const Json& command) {
  // Without a manager, librados gives an empty reply or waits for its whole time limit.
  if (!ask_monitor({{"prefix", "mgr stat"}}).at("available")) {
    throw Error(EAGAIN, "'ceph {}' needs a manager, and none is running: start ceph-mgr",
                command.at("prefix").get<std::string>());
  }
  return parse_reply(command.at("prefix"), send(command, {}, rados_mgr_command, handle()));
}

Json Connection::ask_osd(int id, const Json& command, const std::string& input) {
  return parse_reply(command.at("prefix"), send(command, input, rados_osd_command, handle(), id));
}

std::string Connection::fsid() const {
  std::array<char, 40> text{};
  check_ceph(rados_cluster_fsid(handle(), text.data(), text.size()), "cannot get the fsid");
  return text.data();
}

Program Connection::program(std::vector<std::string> arguments) const {
  Program result{std::move(arguments)};
  if (!configuration_.empty()) result.environment["CEPH_CONF"] = configuration_;
  return result;
}

}  // namespace tandem::tools
