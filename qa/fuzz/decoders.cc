#include "qa/fuzz/decoders.h"

#include "kv/base/crc32c.h"
#include "kv/bit_tree.h"
#include "kv/file_table.h"
#include "objectstore/background/stray_list.h"
#include "objectstore/base/compressor_library.h"
#include "objectstore/cache/cache_map.h"
#include "objectstore/cache/slot_sums.h"
#include "objectstore/device/array_geometry.h"
#include "objectstore/device/label.h"
#include "objectstore/log/epoch_format.h"
#include "objectstore/log/record.h"
#include "objectstore/log/record_codec.h"
#include "objectstore/object/collections.h"
#include "objectstore/object/onode.h"
#include "objectstore/object/section.h"
#include "objectstore/space/share_table.h"
#include "objectstore/space/space_map.h"

namespace tandem::fuzz {
namespace {

constexpr uint64_t kSalt = 0x5a5a5a5a5a5a5a5a;

template <typename Value>
std::string encoded(const Value& value, std::string bytes = {}) {
  Encoder out(bytes);
  value.encode(out);
  return bytes;
}

// The checksum is appended here, or no fuzzer would get past it.
std::string recode_twin_copy(std::string_view bytes) {
  std::string whole(bytes);
  Encoder(whole).u32(crc32c(bytes));
  const auto copy = decode_twin_copy(whole, 0);
  if (!copy) throw Error(EIO, "not whole");
  std::string again;
  Encoder out(again);
  out.u32(copy->value.size());
  out.u32(copy->format_version);
  out.u64(copy->sequence);
  out.raw(copy->value);
  return again;
}

std::string recode_root(std::string_view bytes) {
  const kv::Root root = kv::decode_root(bytes);
  for (const auto& [name, layout] : root.table)
    layout.slice(0, divide_up(layout.size, kBlockBytes));
  return kv::encode_root(root);
}

std::string recode_header(std::string_view bytes) {
  const auto header = EpochHeader::decode(bytes, kSalt);
  if (!header) throw Error(EIO, "no header");
  return header->encode(kSalt);
}

// A leaf becomes its units, which say the same.
std::string recode_bit_tree(std::string_view bytes) {
  constexpr uint64_t kUnits = 21;
  kv::BitTree tree(kUnits, 1, 0);
  for (const kv::BitTree::Range& range : kv::BitTree::decode(bytes, kUnits)) {
    for (uint64_t unit = range.first; unit < range.end(); ++unit) tree.set(unit);
  }
  return tree.make_image();
}

void index_edits(std::span<const JournalEdit> edits) {
  Journal journal;
  for (const JournalEdit& edit : edits) journal.apply(edit, {kMiB});
  kv::Batch batch;
  journal.save(batch);
}

std::string recode_record(std::string_view bytes) {
  Decoder in(bytes, "a record");
  const Record record = Record::decode(in);
  index_edits(record.journal_edits);
  Ledger ledger;
  for (int i = 0; i < 2; ++i) {
    for (const auto& [pool, change] : record.account_changes) ledger.add(pool, change);
  }
  return encoded(record);
}

std::string recode_region(std::string_view bytes) {
  const JournalEdit edit = Journal::decode_region(bytes);
  index_edits({&edit, 1});
  return Journal::encode_region(edit);
}

std::string recode_onode(std::string_view bytes) {
  Onode onode = Onode::decode(bytes);
  onode.attrs.decode();
  AttrList(onode.attrs).set("name", "value");
  return onode.encode();
}

std::string recode_collection(std::string_view bytes) {
  kv::Batch batch;
  Collections::save({{{}, Collections::decode_bits(bytes)}}, batch);
  return *batch.changes().begin()->second;
}

std::string recode_account(std::string_view bytes) {
  Decoder in(bytes, "an account");
  return encoded(Account::decode(in));
}

JournalEdit sample_edit() {
  return {{7, 1}, "owner", {{{0, 4096}, LogPosition{99}}, {{100, 5}, {}}, {{9000, 9}, kUnplaced}}};
}

std::string sample_record() {
  Record record{.allocated = {{{5}, 2}},
                .freed = {{{900}, 1}},
                .checks = {{{{5}, 2}, 77}},
                .logged = {{{6}, 1}, {{5}, 2}},
                .journal_edits = {sample_edit()},
                .cache_edits = {{{5}, 31}, {{6}}},
                .account_changes = {{3, {1, -1, 4096}}},
                .payload_bytes = 9};
  record.changes.put("key one", "value");
  record.changes.erase("key two");
  return encoded(record);
}

std::string sample_label() {
  return encode_label({.identity = {.device_class = DeviceClass::hdd,
                                    .log_bytes = kMinLogBytes,
                                    .striping = {3, 2, kMiB},
                                    .cache = {kGiB, true},
                                    .fitting = 2,
                                    .properties = {{"whoami", "1"}}},
                       .device_bytes = kGiB,
                       .sector_bytes = 512});
}

std::string sample_array_label() {
  const ArrayLayout array{2, 1, 256, 10'000, kMinLogBytes};
  return encode_label(
      {.identity = {.array = array, .membership = {1, 0, 7, {{1, true}, {2}, {3, false, 9}, {4}}}},
       .device_bytes = ArrayGeometry{array}.member_bytes(0),
       .sector_bytes = kBlockBytes});
}

std::string sample_region() {
  JournalEdit edit = sample_edit();
  edit.zone = 300;
  return Journal::encode_region(edit);
}

std::string recode_listed_region(std::string_view bytes) {
  return StrayList::Entry::decode(std::string(21, '\0'), bytes).encode();
}

std::string sample_compressed_section() {
  Section section;
  section.map(0, {40}, 7);
  section.add_blob({Algorithm::zstd, -1, 4, 0b110, 5000, true, {{{8}, 1}, {{9}, 2}}});
  section.untried = 1;
  return section.encode();
}

template <Algorithm kAlgorithm>
std::string compressed_blob(std::string_view blocks) {
  std::string bytes(2 * blocks.size(), '\0');
  bytes.resize(compress(kAlgorithm, blocks, bytes).value());
  return bytes;
}

template <Algorithm kAlgorithm>
Codec blob_codec(const char* name) {
  const auto recode = [](std::string_view bytes) {
    std::string blocks(2 * kBlockBytes, '\0');
    expand(kAlgorithm, bytes, blocks, 100);
    if (!expand(kAlgorithm, bytes, blocks, blocks.size())) throw Error(EIO, "it does not expand");
    return compressed_blob<kAlgorithm>(blocks);
  };
  return {"metadata", name, recode,
          [] { return compressed_blob<kAlgorithm>(std::string(2 * kBlockBytes, 'b')); }};
}

std::string sample_compressed() { return compress_records(std::string(600, 'r')).value(); }

std::string sample_onode() {
  Onode onode{.inode = 5,
              .size = 9000,
              .data_blocks = 3,
              .has_omap = true,
              .solid_zone = 9,
              .own_omap_inode = 6,
              .holes = 1};
  onode.attrs.set("_", "information");
  onode.attrs.set("snapset", "");
  return onode.encode();
}

std::string sample_section() {
  Section section{.lost = 4};
  for (const uint32_t block : {0, 1, 9, 31}) section.map(block, {1000 + block * block}, block);
  section.map(20, {77}, 1, {{0, 512}, {1024, 3072}});
  return section.encode();
}

std::string sample_space_page() {
  Bitmap page(space_map::kPageBlocks);
  page.assign(5, 300, true);
  return space_map::encode_page(page);
}

using Bytes = std::string_view;

// clang-format off
const std::array kCodecs{
    Codec{"head", "twin_copy", recode_twin_copy,
          [] { return std::string("\1\0\0\0\1\0\0\0\5\0\0\0\0\0\0\0x", 17); }},
    Codec{"head", "label", [](Bytes b) { return encode_label(decode_label(b)); }, sample_label},
    Codec{"head", "array_label", [](Bytes b) { return encode_label(decode_label(b)); },
          sample_array_label},
    Codec{"head", "root", recode_root,
          [] { return kv::encode_root({{{"1.sst", {5000, 1, {{kv::Tier::spill, 8, 2}}}}}}); }},
    Codec{"head", "bit_tree", recode_bit_tree,
          [] { return std::string("\1\25\0\0\0\0\0\0\0\0\2\0\1", 13); }},
    Codec{"log", "run", [](Bytes b) { return LogRun::decode(b).encode(); },
          [] { return LogRun{{}, 1, {9, 300}, 2}.encode(); }},
    Codec{"log", "log_head", [](Bytes b) { return LogMap::encode_head(LogMap::decode_head(b)); },
          [] { return LogMap::encode_head(300); }},
    Codec{"log", "epoch_header", recode_header, [] { return EpochHeader{1, 2, 1}.encode(kSalt); }},
    Codec{"log", "record", recode_record, sample_record},
    Codec{"log", "compressed_records",
          [](Bytes b) { return compress_records(expand_records(b)).value_or(sample_compressed()); },
          sample_compressed},
    Codec{"log", "checkpoint", [](Bytes b) { return Checkpoint::decode(b).encode(); },
          [] { return Checkpoint{1, 2, {3}}.encode(); }},
    Codec{"log", "journal_region", recode_region, sample_region},
    Codec{"metadata", "listed_region", recode_listed_region, [] { return StrayList::Entry{{}, keys::object({.name = "a"}), 3}.encode(); }},
    Codec{"metadata", "onode", recode_onode, sample_onode},
    Codec{"metadata", "section", [](Bytes b) { return Section::decode(b).encode(); },
          sample_section},
    Codec{"metadata", "compressed_section", [](Bytes b) { return Section::decode(b).encode(); },
          sample_compressed_section},
    blob_codec<Algorithm::lz4>("lz4"),
    blob_codec<Algorithm::snappy>("snappy"),
    blob_codec<Algorithm::zlib>("zlib"),
    blob_codec<Algorithm::zstd>("zstd"),
    Codec{"metadata", "long_account", recode_account, [] { return encoded(Account{1, 2, 3, 4, 5, 6}); }},
    Codec{"metadata", "collection", recode_collection, [] { return std::string("\1\5"); }},
    Codec{"metadata", "account", recode_account, [] { return encoded(Account{1, 2, 3}); }},
    Codec{"metadata", "space_page",
          [](Bytes b) { return space_map::encode_page(space_map::decode_page(b)); },
          sample_space_page},
    Codec{"metadata", "share_page",
          [](Bytes b) { return ShareTable::encode_page(ShareTable::decode_page(b)); },
          [] { return ShareTable::encode_page({0, 1, 300}); }},
    Codec{"metadata", "cache_set",
          [](Bytes b) { return CacheMap::encode_set(CacheMap::decode_set(b)); },
          [] { return CacheMap::encode_set({0, 1, 300}); }},
    Codec{"metadata", "cache_dirt",
          [](Bytes b) { return CacheMap::encode_dirt(CacheMap::decode_dirt(b)); },
          [] { return CacheMap::encode_dirt({7, {0, 1, 300}}); }},
    Codec{"metadata", "slot_sum", [](Bytes b) { return slot_sums::encode(slot_sums::decode(b)); },
          [] { return slot_sums::encode(kSalt); }},
    Codec{"metadata", "object_key", [](Bytes b) { return keys::object(keys::parse_object(b)); },
          [] { return keys::object({.nspace = "space", .locator = "key", .name = "name"}); }},
    Codec{"metadata", "collection_key",
          [](Bytes b) { return keys::collection(keys::parse_collection(b)); },
          [] { return keys::collection({1, 2}); }},
    Codec{"metadata", "part_key", [](Bytes b) { return keys::part('D', keys::parse_part(b)); },
          [] { return keys::part('D', {1, 2}); }},
    Codec{"metadata", "omap_key",
          [](Bytes b) { return keys::omap_prefix(1, keys::parse_omap_inode(b)); },
          [] { return keys::omap_prefix(1, 2); }},
};
// clang-format on

}  // namespace

std::span<const Codec> codecs() { return kCodecs; }

bool accepts(const Codec& codec, std::string_view bytes) {
  std::string once;
  try {
    once = codec.recode(bytes);
  } catch (const Error& error) {
    TANDEM_ASSERT(error.code() == EIO);
    return false;
  }
  TANDEM_ASSERT(codec.recode(once) == once);
  return true;
}

}  // namespace tandem::fuzz
