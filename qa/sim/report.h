#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <cstdio>

namespace tandem::sim {

// clang-format off
#define TANDEM_SIM_TOTALS(X)                                                  \
  X(seeds, "seeds")                                                           \
  X(transactions, "transactions applied")                                     \
  X(invalid, "transactions refused as invalid")                               \
  X(no_space, "transactions refused for lack of space")                       \
  X(power_cuts, "power cuts")                                                 \
  X(recovery_cuts, "  of them during recovery")                               \
  X(swap_cuts, "  of them during a swap of logs") \
  X(overflow_cuts, "  of them while the journal overflowed") \
  X(parity_cuts, "  of them during a parity commit") \
  X(rebuild_cuts, "  of them during a rebuild") \
  X(promotion_cuts, "  of them while blocks were promoted to a cache and evicted") \
  X(write_back_cuts, "  of them during its write-back") \
  X(mode_cuts, "  of them during a change of its mode") \
  X(discarded_mib, "MiB discarded") \
  X(evictions, "blocks evicted from a cache") \
  X(combinations, "combinations of lost members, each at every moment") \
  X(lost_members, "members lost") \
  X(returned_members, "  of them returned") \
  X(replaced_members, "  of them replaced") \
  X(reopened_stripes, "stripes reopened") \
  X(log_swaps, "swaps of logs completed") \
  X(large_journal_writes, "writes of over 64 KiB that went to the journal") \
  X(packed_cuts, "crashes with packed regions in the journal's index") \
  X(hurried_regions, "regions that replay left as strays") \
  X(flood_cuts, "power cuts during a flood of large writes") \
  X(cleaned_regions, "regions that the cleaner moved") \
  X(cleaning_cuts, "power cuts while it did") \
  X(compressed_tiles, "tiles compressed") \
  X(compression_cuts, "power cuts while the compressor worked") \
  X(cleaned_bands, "bands cleaned") \
  X(band_cuts, "power cuts while one was") \
  X(omap_cuts, "power cuts while a large omap was made, copied or erased") \
  X(kills, "process kills")                                                   \
  X(unmounts, "clean unmounts")                                               \
  X(comparisons, "recoveries checked and compared with the model")            \
  X(shortened, "  of them without some unacknowledged transactions")          \
  X(lost_tails, "  of them without some that were acknowledged early") \
  X(with_eio, "  of them with EIO after damage")                              \
  X(refused_mounts, "mounts refused after damage")                            \
  X(failed_writes, "failed writes and flushes")                               \
  X(failed_reads, "failed reads and bad sectors")                             \
  X(passing_errors, "spells of read errors that passed")                      \
  X(read_retries, "  replays and writes that they put off")                   \
  X(lost_caches, "mounts without a cache's device")                           \
  X(flipped_bits, "flipped bits")                                             \
  X(misdirected_writes, "misdirected writes")
// clang-format on

// What the simulations did, so that a run which tested nothing shows it.
struct Report {
#define TANDEM_DECLARE(name, description) uint64_t name = 0;
  TANDEM_SIM_TOTALS(TANDEM_DECLARE)
#undef TANDEM_DECLARE
  bool tracing = false;

  template <typename... Args>
  void trace(fmt::format_string<Args...> format, Args&&... args) const {
    if (!tracing) return;
    fmt::print("{}\n", fmt::format(format, std::forward<Args>(args)...));
    std::fflush(stdout);
  }

  void print() const {
#define TANDEM_PRINT(name, description) fmt::print("{:>10} {}\n", name, description);
    TANDEM_SIM_TOTALS(TANDEM_PRINT)
#undef TANDEM_PRINT
  }
};

}  // namespace tandem::sim
