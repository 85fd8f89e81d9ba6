#include "objectstore/array/parity_commit.h"

#include "objectstore/array/array_read.h"

namespace tandem {
namespace {

// What recovery took may now be beyond reach. No checkpoint has it yet, so the next can drop it.
Error failed_in_recovery() {
  return {EIO, "a device of the array failed during recovery; start again"};
}

// Calls `work` with some stripes at a time, and a buffer that has been told of them.
template <typename Work>
void in_batches(Array& array, std::span<const uint64_t> stripes, Work work) {
  if (stripes.empty()) return;
  const size_t most = 8 * kMiB / kBlockBytes / array.geometry.ssds();
  StripeBuffer buffer(array.codec, std::min(stripes.size(), most));
  for (size_t done = 0; done < stripes.size(); done += most) {
    const auto batch = stripes.subspan(done, std::min(most, stripes.size() - done));
    buffer.clear();
    for (const uint64_t stripe : batch) buffer.add_stripe(array.geometry, stripe);
    work(batch, buffer);
  }
}

void close_stripes(Array& array, std::span<const uint64_t> stripes, StripeBuffer& buffer,
                   const PendingData& pending) {
  const ArrayGeometry& geometry = array.geometry;
  // What a member holds that is not trusted is unknown, so it gets all of its chunks.
  const ec::Mask untrusted = ~array.roster.view()->trusted;
  std::vector<BlockRead> reads;
  std::vector<uint32_t> crcs;
  ChunkIos writes;
  for (size_t i = 0; i < stripes.size(); ++i) {
    ec::Mask to_write = array.codec.parity_mask() | buffer.on(i, untrusted);
    for (uint32_t position = 0; position < geometry.data_chunks; ++position) {
      const Address address = geometry.address_of(stripes[i], position);
      const std::optional<LogIndex::Entry> entry = array.index.find(address);
      if (!entry) {
        // Nothing needs it, and an SSD need not return the same each time for unwritten space.
        std::memset(buffer.chunk(i, position), 0, kBlockBytes);
        to_write |= ec::bit(position);
      } else if (entry->sector || !pending.read(address, buffer.chunk(i, position))) {
        reads.push_back({address, buffer.chunk(i, position)});
        crcs.push_back(entry->crc);
      }
    }
    buffer.add_ios(i, to_write, writes);
  }
  read_blocks(array, reads);
  ReadRetries retries;
  for (size_t i = 0; i < reads.size(); ++i) {
    const auto read_again = [&] {
      array.members.probe();
      read_blocks(array, {&reads[i], 1});
      return check_block(array, reads[i], crcs[i]);
    };
    if (check_block(array, reads[i], crcs[i]) || array.outlast_read_errors(retries, read_again)) {
      continue;
    }
    if (array.doubtful.chunks.contains(reads[i].address)) throw failed_in_recovery();
    array.health.report(Severity::error, "block {} has more damage than parity can repair",
                        reads[i].address.value);
    ++array.beyond_repair;
    if (reads[i].read) continue;
    // So that the rest of its stripe can be computed.
    std::memset(reads[i].memory, 0, kBlockBytes);
    const ChunkIo blank{geometry.place_of(reads[i].address), reads[i].memory};
    if (std::ranges::count(writes, blank.place, &ChunkIo::place) == 0) writes.push_back(blank);
  }
  for (size_t i = 0; i < stripes.size(); ++i) buffer.encode(i);
  array.members.write(writes);
  array.counters.parity_bytes += writes.size() * kBlockBytes;
}

}  // namespace

void commit_parity(Array& array, Round round, const PendingData& pending) {
  const std::lock_guard lock(array.commit_mutex);
  mend_stripes(array, std::vector(array.doubtful.stripes.begin(), array.doubtful.stripes.end()));

  std::vector<uint64_t> stripes = array.index.written_stripes(round);
  std::erase_if(stripes, [&](uint64_t stripe) { return !array.allocator.in_use(stripe); });
  in_batches(array, stripes, [&](std::span<const uint64_t> batch, StripeBuffer& buffer) {
    close_stripes(array, batch, buffer, pending);
  });
  if ((std::exchange(array.doubtful, {}).members & ~array.roster.view()->trusted) != 0) {
    throw failed_in_recovery();
  }
  array.counters.parity_commits += !stripes.empty();
}

std::vector<uint64_t> find_stale_parity(Array& array) {
  const std::lock_guard lock(array.commit_mutex);
  std::vector<uint64_t> stale;
  for (uint64_t zone = 0; zone < array.geometry.zones(); ++zone) {
    std::vector<uint64_t> stripes;
    array.allocator.stripes_in_use(zone, stripes);
    std::erase_if(stripes, [&](uint64_t stripe) {
      return array.index.is_written(stripe) || array.doubtful.stripes.contains(stripe);
    });
    in_batches(array, stripes, [&](std::span<const uint64_t> batch, StripeBuffer& buffer) {
      const Roster::Snapshot view = array.roster.view();
      buffer.read(array.roster, *view, StripeBuffer::Read::all);
      for (size_t i = 0; i < batch.size(); ++i) {
        const bool whole = buffer.known(i) == buffer.on(i, view->trusted);
        if (!whole || buffer.reconcile(i) != ec::Mask{0}) stale.push_back(batch[i]);
      }
    });
  }
  return stale;
}

// Only what differs is written: a power cut may tear even a write of the same bytes.
void mend_stripes(Array& array, std::span<const uint64_t> stripes) {
  in_batches(array, stripes, [&](std::span<const uint64_t> batch, StripeBuffer& buffer) {
    // A chunk that is not read would be computed from the very parity that is in doubt.
    ReadRetries retries;
    array.outlast_read_errors(retries, [&] {
      const uint64_t errors = array.roster.read_errors();
      buffer.clear();
      for (const uint64_t stripe : batch) buffer.add_stripe(array.geometry, stripe);
      buffer.read(array.roster, *array.roster.view(), StripeBuffer::Read::all);
      return array.roster.read_errors() == errors;
    });
    ChunkIos writes;
    for (size_t i = 0; i < batch.size(); ++i) {
      const std::optional<ec::Mask> wrong = buffer.believe_data(i);
      if (wrong)
        buffer.add_ios(i, *wrong | (buffer.on(i, ~ec::Mask{0}) & ~buffer.known(i)), writes);
    }
    array.members.write(writes);
  });
}

}  // namespace tandem
