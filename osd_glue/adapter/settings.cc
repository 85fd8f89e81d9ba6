#include "osd_glue/adapter/settings.h"

#include <algorithm>
#include <charconv>
#include <mutex>
#include <string>

#include "osd_glue/adapter/context_members.h"

namespace tandem::glue {
namespace {

constexpr uint64_t kMinMemoryBytes = 128 * kMiB;

}  // namespace

Options Settings::engine_options() const {
  const uint64_t target = number("osd_memory_target");
  // The other half is for what grows with the OSD's load: PG logs, maps and messages.
  const uint64_t share = minus(target, number("osd_memory_base")) / 2;
  // The base is an ample guess, and would leave most of a small target unused.
  return {.memory_bytes = std::max({share, target / 8 * 3, kMinMemoryBytes})};
}

bool Settings::throws_for_refused_transaction() const {
  return text("objectstore_debug_throw_on_failed_txc") == "true";
}

void Settings::limit_writes_in_flight(uint64_t store_bytes) const {
  constexpr std::string_view kOption = "osd_client_message_size_cap";
  // Ceph leaves a twentieth, and a backup takes the writes of several primaries.
  const uint64_t limit = store_bytes / 64;
  if (number(kOption) <= limit) return;
  const ContextMembers members(context_);
  const std::lock_guard lock(members.config_mutex());
  members.config().set_val_default(members.config_values(), ConfigTracker(), kOption,
                                   std::to_string(limit));
}

std::optional<std::string> Settings::text(std::string_view option) const {
  std::string value;
  const ContextMembers members(context_);
  const std::lock_guard lock(members.config_mutex());
  const int result = members.config().get_val(members.config_values(), option, &value);
  if (result == -ENOENT) return std::nullopt;
  if (result < 0) throw system_error(-result, fmt::format("Ceph's option {}", option));
  return value;
}

uint64_t Settings::number(std::string_view option) const {
  const std::string text = this->text(option).value_or("");
  uint64_t value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc() || stop != end) {
    throw Error(EINVAL, "Ceph's option {} is \"{}\", which is not a number", option, text);
  }
  return value;
}

}  // namespace tandem::glue
