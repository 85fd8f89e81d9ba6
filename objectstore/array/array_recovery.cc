#include "objectstore/array/array_recovery.h"

#include "kv/base/crc32c.h"
#include "objectstore/array/array_read.h"

namespace tandem {
namespace {

bool arrived_on(Array& array, const DataCheck& check, Array::Doubtful& found) {
  constexpr uint64_t kStepBlocks = 1024;
  const Buffer memory(std::min(check.extent.count, kStepBlocks) * kBlockBytes);
  uint32_t crc = 0;
  for (uint64_t done = 0; done < check.extent.count; done += kStepBlocks) {
    std::vector<BlockRead> blocks;
    for (uint64_t i = 0; i < std::min(check.extent.count - done, kStepBlocks); ++i) {
      blocks.push_back({check.extent.start + done + i, memory.data() + i * kBlockBytes});
    }
    read_blocks(array, blocks);
    for (const BlockRead& block : blocks) {
      const std::optional<LogIndex::Entry> entry = array.index.find(block.address);
      if (entry ? !check_block(array, block, entry->crc) : !block.read) return false;
      if (entry) {
        found.chunks.insert(block.address);
      } else {
        found.stripes.insert(array.geometry.stripe_of(block.address));
      }
      crc = DataCheck::chain(crc, crc32c({block.memory, kBlockBytes}));
    }
  }
  return crc == check.crc;
}

}  // namespace

bool recover_parity(Array& array, std::span<const Record> records, uint64_t first_sector,
                    bool settled) {
  using Kind = ParityWork::Kind;
  ParityWork work;
  for (const Record& record : records) {
    // Once a reopening has settled, an epoch that is gone may have written to its stripes.
    const Kind kind = settled || !record.checks.empty() ? Kind::written : Kind::bystander;
    for (const auto [address, crc] : record.logged) {
      if (address.value >= array.geometry.blocks()) {
        throw Error(EIO, "the log is damaged: it names block {} beyond the array's end",
                    address.value);
      }
      work.log(array.geometry, {address, nullptr}, crc, kind);
    }
  }
  array.index.add(work, first_sector);
  // Even if the epoch is dropped, the next parity commit looks at these.
  for (const ParityWork::Logged& chunk : work.logged) {
    array.allocator.pin(array.geometry.stripe_of(chunk.address));
  }

  Array::Doubtful found;
  ReadRetries retries;
  for (const Record& record : settled ? std::span<const Record>() : records) {
    for (const DataCheck& check : record.checks) {
      if (array.outlast_read_errors(retries, [&] { return arrived_on(array, check, found); })) {
        continue;
      }
      array.index.remove(work, first_sector);
      return false;
    }
  }
  const std::lock_guard lock(array.commit_mutex);
  if (!found.stripes.empty() || !found.chunks.empty()) {
    array.doubtful.members = array.roster.view()->trusted;
  }
  array.doubtful.stripes.merge(found.stripes);
  array.doubtful.chunks.merge(found.chunks);
  return true;
}

}  // namespace tandem
