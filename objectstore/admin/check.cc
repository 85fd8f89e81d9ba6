#include "objectstore/check.h"

#include "objectstore/admin/derived.h"
#include "objectstore/array/parity_commit.h"
#include "objectstore/object/collections.h"

namespace tandem {
namespace {

void mend(Core& core, const Record& record) {
  // First, so that RocksDB cannot be given blocks that hold data.
  for (const Extent& extent : record.allocated) core.allocator.mark(extent, true);
  if (core.ssd_cache) core.ssd_cache->keep(record.allocated);
  core.start_writing();
  // Not through the log, which would hand the freed blocks to an allocator that may not hold them.
  core.metadata.apply(record, {});
  core.log.checkpoint();
}

// Now that the store may be written, reading all of it repairs what fails its checksum. The rest is
// in parity or in dead chunks.
void mend_parity(Core& core) {
  core.database.rocks().verify();
  Findings known;
  const Census reading(core, known, true);
  mend_stripes(*core.array, find_stale_parity(*core.array));
}

}  // namespace

size_t CheckReport::unrepaired() const {
  return std::ranges::count(findings, false, &Finding::repaired);
}

CheckReport check(const Devices& devices, const CheckOptions& check_options,
                  const Options& options) {
  Options own = options;
  own.scheduling = Scheduling::manual;
  own.read_only = !check_options.repair;
  Core core(devices, own);
  // No finding: a power cut while a label is being written leaves the same.
  for (const std::string& name : core.devices.degraded_labels()) {
    core.health.report(Severity::warning, "one label on {} is not whole; a mount restores it",
                       name);
  }

  Findings findings;
  std::vector<uint64_t> stale;
  try {
    core.database.rocks().verify();
    const Collections collections(core.database);
    check_derived(core, Census(core, findings, check_options.deep), findings);
    if (core.array && check_options.deep) stale = find_stale_parity(*core.array);
  } catch (const Error& error) {
    // Without the whole picture, a repair would free what is in use.
    findings.fatal(fmt::format("{}. The check ends here", error.what()));
    CheckReport report = findings.report(false);
    report.complete = false;
    return report;
  }
  if (!stale.empty()) findings.mendable("{} stripes do not match their parity", stale.size());
  if (check_options.repair) mend(core, findings.mend);
  if (check_options.repair && !stale.empty()) mend_parity(core);
  return findings.report(check_options.repair);
}

}  // namespace tandem
