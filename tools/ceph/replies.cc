#include "tools/ceph/replies.h"

#include "kv/base/error.h"

namespace tandem::tools {
namespace {

// An example of each reply. A list has one item, and a name that ends in '?' may be absent.
constexpr const char* kExampleReplies = R"({
  "balancer status": {"active": true, "mode": ""},
  "mgr dump": {
    "available": true,
    "modules": [""],
    "available_modules": [{"name": "", "can_run": true, "error_string": ""}]
  },
  "mgr stat": {"available": true, "active_name": ""},
  "osd df": {"nodes": [{"id": 0, "kb": 0, "kb_avail": 0}]},
  "osd dump": {
    "epoch": 0,
    "crush_version": 0,
    "full_ratio": 0,
    "osds": [{"osd": 0, "uuid": "", "up": 0, "up_from": 0, "weight": 0, "state": [""]}],
    "pg_temp": [{"pgid": ""}],
    "pools": [{"pool": 0, "pool_name": "", "type": 0, "size": 0, "crush_rule": 0, "pg_num": 0,
               "pg_num_target": 0, "pg_placement_num": 0, "pg_autoscale_mode": "",
               "quota_max_bytes": 0, "application_metadata": {}}]
  },
  "osd ls": [0],
  "osd new": {"osdid": 0},
  "osd pool get-quota": {"quota_max_bytes": 0, "current_num_bytes?": 0},
  "osd pool ls": [""],
  "osd stat": {"epoch": 0},
  "status": {"pgmap": {"pgs_by_state": [{"state_name": ""}]}},
  "tandem metrics": {"total_bytes": 0}
})";

// Empty if the value is like the example.
std::string difference(const Json& value, const Json& example, const std::string& where) {
  if (std::string_view(value.type_name()) != example.type_name()) {
    return fmt::format("{} is of type {}, not {}", where.empty() ? "it" : where, value.type_name(),
                       example.type_name());
  }
  std::string found;
  if (example.is_array()) {
    for (size_t i = 0; i < value.size() && found.empty(); ++i) {
      found = difference(value[i], example[0], fmt::format("{}[{}]", where, i));
    }
  }
  if (!example.is_object()) return found;
  for (auto member = example.begin(); member != example.end() && found.empty(); ++member) {
    const bool optional = member.key().ends_with('?');
    const std::string name = member.key().substr(0, member.key().size() - optional);
    const std::string place = where.empty() ? name : fmt::format("{}.{}", where, name);
    if (value.contains(name)) {
      found = difference(value[name], *member, place);
    } else if (!optional) {
      found = "it lacks " + place;
    }
  }
  return found;
}

}  // namespace

Json parse_reply(const std::string& command, const std::string& reply) {
  static const Json kExamples = Json::parse(kExampleReplies);
  const auto example = kExamples.find(command);
  const bool empty = reply.find_first_not_of(" \n") == std::string::npos;
  Json value = empty ? Json() : Json::parse(reply, nullptr, false);
  // Nobody reads the replies to the other commands, and some are plain text.
  if (example == kExamples.end()) return value.is_discarded() ? Json() : value;
  const std::string problem = empty                  ? "it is empty"
                              : value.is_discarded() ? "it is not JSON: " + reply.substr(0, 80)
                                                     : difference(value, *example, "");
  if (!problem.empty()) throw Error(EPROTO, "cannot use the reply to '{}': {}", command, problem);
  return value;
}

}  // namespace tandem::tools
