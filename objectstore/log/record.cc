#include "objectstore/log/record.h"

#include <utility>

#include "kv/base/crc32c.h"

namespace tandem {
namespace {

constexpr uint64_t kMaxAddress = uint64_t{1} << 52;

void encode_extent(Encoder& out, Extent extent) {
  out.varint(extent.start.value);
  out.varint(extent.count);
}

Extent decode_extent(Decoder& in) { return {{in.varint(kMaxAddress)}, in.varint(kMaxAddress)}; }

}  // namespace

uint32_t DataCheck::chain(uint32_t crc, uint32_t block_crc) {
  char bytes[4];
  store_le(bytes, block_crc);
  return crc32c({bytes, sizeof bytes}, crc);
}

void Record::encode(Encoder& out) const {
  out.varint(payload_bytes);
  changes.encode(out);
  for (const Extents* extents : {&allocated, &freed}) {
    out.varint(extents->size());
    for (const Extent& extent : *extents) encode_extent(out, extent);
  }
  out.varint(checks.size());
  for (const DataCheck& check : checks) {
    encode_extent(out, check.extent);
    out.u32(check.crc);
  }
  out.varint(logged.size());
  Address last;
  for (const LoggedBlock& block : logged) {
    out.signed_varint(static_cast<int64_t>(block.address - std::exchange(last, block.address)));
    out.u32(block.crc);
  }
  out.varint(journal_edits.size());
  for (const JournalEdit& edit : journal_edits) edit.encode(out);
  out.varint(cache_edits.size());
  for (const CacheEdit& edit : cache_edits) {
    out.varint(edit.address.value);
    out.varint(edit.way ? *edit.way + 1 : 0);
  }
  out.varint(account_changes.size());
  for (const auto& [pool, change] : account_changes) {
    out.signed_varint(pool);
    change.encode(out);
  }
}

Record Record::decode(Decoder& in) {
  Record record;
  record.payload_bytes = in.varint(UINT32_MAX);
  record.changes = kv::Batch::decode(in);
  for (Extents* extents : {&record.allocated, &record.freed}) {
    for (size_t i = in.count(); i > 0; --i) extents->push_back(decode_extent(in));
  }
  for (size_t i = in.count(); i > 0; --i) record.checks.push_back({decode_extent(in), in.u32()});
  Address last;
  for (size_t i = in.count(); i > 0; --i) {
    last = last + static_cast<uint64_t>(in.signed_varint());
    record.logged.push_back({last, in.u32()});
  }
  for (size_t i = in.count(); i > 0; --i) record.journal_edits.push_back(JournalEdit::decode(in));
  for (size_t i = in.count(); i > 0; --i) {
    CacheEdit& edit = record.cache_edits.emplace_back(CacheEdit{{in.varint(kMaxAddress)}});
    if (const uint64_t way = in.varint(kCacheWays)) edit.way = way - 1;
  }
  for (size_t i = in.count(); i > 0; --i) {
    const int64_t pool = in.signed_varint();
    record.account_changes[pool] = Account::decode(in);
  }
  return record;
}

}  // namespace tandem
