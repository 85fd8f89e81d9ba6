#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "objectstore/statistics.h"

namespace tandem {

// clang-format off
#define TANDEM_COUNTERS(X)                                                                         \
  X(transactions, "Transactions committed")                                                        \
  X(commit_nanoseconds, "Time from submission to commit, summed over transactions")                \
  X(epochs, "Epochs committed")                                                                    \
  X(log_bytes, "Bytes written to the log, journal data included")                                  \
  X(overflow_bytes, "Bytes of the log that found no room on the first journal device")             \
  X(scattered_epochs, "Epochs that went to a scattered log")                                       \
  X(bit_tree_writes, "Bit-tree images stored for scattered logs or an array")                      \
  X(log_swaps, "Crowded scattered logs that were moved to a cold one")                             \
  X(recovery_logs, "Scattered logs that the mount read")                                           \
  X(early_acks, "Transactions acknowledged before they were durable")                              \
  X(checkpoints, "Checkpoints taken")                                                              \
  X(journal_writes, "Writes acknowledged from the journal")                                        \
  X(journal_write_bytes, "Bytes acknowledged from the journal")                                    \
  X(journal_large_writes, "Writes of over 64 KiB that were acknowledged from the journal")         \
  X(commit_data_writes, "Writes to the data device that a commit waited for")                      \
  X(commit_data_write_bytes, "Bytes for the data device that a commit waited for")                 \
  X(commit_data_reads, "Reads of the data device that a commit waited for")                        \
  X(flood_bytes, "Bytes that went past the journal during a flood of large writes")                \
  X(replay_regions, "Regions whose journal data was moved home")                                   \
  X(replay_moved_bytes, "Bytes that replay moved, to the data device or the SSD cache")            \
  X(replay_rewrites, "Regions that were merged and rewritten whole")                               \
  X(replay_hurried_regions, "Regions whose journal data became strays, to save seeks")             \
  X(cleaned_regions, "Regions whose strays the cleaner has moved")                                 \
  X(cleaned_bands, "Bands of a shingled disk that were emptied by cleaning")                       \
  X(band_moved_bytes, "Bytes that were rewritten for that")                                        \
  X(replay_writes, "Writes to the data device by replay")                                          \
  X(replay_write_bytes, "Bytes written to the data device by replay")                              \
  X(compressed_tiles, "Tiles that were stored as a blob")                                          \
  X(incompressible_tiles, "Tiles that compression did not shrink enough")                          \
  X(compressor_read_bytes, "Object data that was read to be compressed in the background")         \
  X(throttle_nanoseconds, "Time that writers were slowed down for the journal")                    \
  X(parity_commits, "Parity commits that had something to do")                                     \
  X(parity_bytes, "Parity written to an array's SSDs, with the padding of parity commits")         \
  X(parity_log_bytes, "Bytes written to the parity logs")                                          \
  X(reopened_stripes, "Stripes whose live blocks were logged, so that the dead can be reused")     \
  X(computed_blocks, "Blocks of a missing member that were computed from parity")                  \
  X(repaired_blocks, "Damaged blocks that were made good from parity or a second copy")            \
  X(rebuild_bytes, "Bytes written to rebuild members")                                             \
  X(discarded_bytes, "Freed space that the SSDs were told of")                                     \
  X(read_bytes, "Object data read")                                                                \
  X(cache_hits, "Blocks read from memory")                                                         \
  X(cache_misses, "Blocks read from a device")                                                     \
  X(cache_read_hits, "Blocks read from the SSD cache")                                             \
  X(cache_write_hits, "Blocks that replay found in the SSD cache")                                 \
  X(cache_promotions, "Blocks put in the SSD cache")                                               \
  X(cache_evictions, "Blocks that had to leave the SSD cache")                                     \
  X(cache_written_back_blocks, "Dirty blocks copied to the HDD")                                   \
  X(cache_recovered_blocks, "Cached blocks that the mount had to take for dirty")                  \
  X(cache_tree_writes, "Bit-tree images stored for the SSD cache")                                 \
  X(damaged_reads, "Blocks and journal ranges that were unreadable or failed their checksum")      \
  X(lost_blocks, "Blocks that were given up as damaged")                                           \
  X(read_retries, "Regions and transactions that were put off for a read error")                   \
  X(metadata_write_bytes, "Bytes written for RocksDB's files")
// clang-format on

// Totals since mount.
struct Counters {
#define TANDEM_DECLARE(name, description) std::atomic<uint64_t> name = 0;
  TANDEM_COUNTERS(TANDEM_DECLARE)
#undef TANDEM_DECLARE

  std::vector<Metric> metrics() const {
#define TANDEM_LIST(name, description) {#name, description, Metric::Kind::counter, name},
    return {TANDEM_COUNTERS(TANDEM_LIST)};
#undef TANDEM_LIST
  }
};

}  // namespace tandem
