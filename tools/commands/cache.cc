#include <fmt/core.h>

#include "objectstore/settings.h"
#include "tools/commands/arguments.h"
#include "tools/osd/directory.h"
#include "tools/osd/osd.h"

namespace tandem::tools {
namespace {

constexpr const char* kCacheHelp = R"(Usage: tandem cache OSD [--mode MODE] [--flush] [OPTIONS]

Manages the SSD cache of an OSD, given by its id or its directory, whether or not it runs.

  writeback     small writes stay on the SSD, and reach the HDD later (the default)
  writethrough  they reach both when they leave the journal
  passthrough   nothing new is cached, and reads go to the HDD
)";

void flush(Osd& osd) {
  if (osd.running()) {
    osd.ask("drain");
    osd.ask("flush");
  } else {
    osd.store().drain_journal();
    osd.store().flush_cache();
  }
  Osd::Metrics last = osd.watch("cache_flushing", [](Osd::Metrics& metrics) {
    return fmt::format("flushing: {} MiB are dirty", metrics["cache_dirty_bytes"] / kMiB);
  });
  if (const uint64_t left = last["cache_unreadable_blocks"]; left > 0) {
    throw Error(EIO, "{} dirty blocks are unreadable; a deep scrub names their objects", left);
  }
  fmt::print("all that was dirty is on the HDD\n");
}

}  // namespace

void cache_command(const Words& words) {
  std::optional<std::string> name;
  std::optional<std::string> mode;
  std::string client;
  bool flushing = false;
  Arguments arguments(kCacheHelp);
  arguments.osd(name);
  arguments.text("mode", "MODE", mode, "change the mode, at once and for good");
  arguments.flag("flush", flushing, "write all dirty blocks back, and show the progress");
  arguments.client(client);
  if (!arguments.parse(words)) return;
  if (!mode && !flushing) throw UsageError("--mode or --flush is required");
  const std::optional<CacheMode> chosen =
      mode ? std::optional(parse_cache_mode(*mode)) : std::nullopt;

  const std::filesystem::path directory = directory_of(name.value_or(""));
  Osd osd(directory, client, Osd::Use::change);
  if (chosen && osd.running()) osd.ask(fmt::format("cache {}", name_of(*chosen)));
  if (chosen && !osd.running()) osd.store().set_cache_mode(*chosen);
  if (flushing) flush(osd);
}

}  // namespace tandem::tools
