#include "qa/model/compare.h"

#include <algorithm>
#include <map>
#include <memory>

#include "qa/model/pattern.h"

namespace tandem::model {
namespace {

constexpr ByteRange kEverything{0, kMaxObjectBytes};

void require(bool condition, const ObjectId& name, const char* complaint) {
  if (!condition) throw Mismatch("{}: {}", to_string(name), complaint);
}

// The ranges, widened to whole blocks and by `margin` more, and merged again.
std::vector<ByteRange> widen(const std::vector<ByteRange>& ranges, uint64_t margin) {
  std::vector<ByteRange> wide;
  for (const ByteRange& range : ranges) {
    const uint64_t first = minus(round_down(range.offset, kBlockBytes), margin);
    if (wide.empty() || wide.back().end() < first) wide.push_back({first, 0});
    wide.back().length = round_up(range.end(), kBlockBytes) + margin - wide.back().offset;
  }
  return wide;
}

uint64_t blocks_in(const std::vector<ByteRange>& ranges) {
  uint64_t bytes = 0;
  for (const ByteRange& range : widen(ranges, 0)) bytes += range.length;
  return bytes / kBlockBytes;
}

// A store may call a hole data, but never the other way round.
void check_data_ranges(const ObjectId& name, const std::vector<ByteRange>& ranges,
                       const Content& content) {
  for (size_t i = 0; i < ranges.size(); ++i) {
    require(ranges[i].length > 0 && ranges[i].end() <= content.size(), name,
            "a data range is empty or passes the end");
    require(i == 0 || ranges[i - 1].end() < ranges[i].offset, name,
            "the data ranges are not ascending and merged");
  }
  for (const ByteRange& data : content.data_ranges()) {
    const auto cover = std::ranges::upper_bound(ranges, data.offset, {}, &ByteRange::end);
    if (cover == ranges.end() || cover->offset > data.offset || cover->end() < data.end()) {
      throw Mismatch("{}: the {} bytes at {} are reported as a hole, or a part of them",
                     to_string(name), data.length, data.offset);
    }
  }
}

}  // namespace

template <typename Read>
void Comparison::metadata(Read read) {
  try {
    read();
  } catch (const Error& error) {
    if (error.code() != EIO || unreadable_ == nullptr) throw;
    ++unreadable_->metadata;
  }
}

void Comparison::whole_store() {
  metadata([&] { collection_names(); });
  for (const auto& [id, bits] : model_.collections()) collection(id, 7);
  for (const auto& [name, unused] : model_.objects()) object(name);
  metadata([&] { usage(); });
}

void Comparison::collection_names() {
  std::vector<CollectionId> got = store_.collections();
  std::ranges::sort(got);
  if (!std::ranges::equal(got, model_.collections(), {}, {}, [](auto& c) { return c.first; })) {
    std::string names;
    for (const CollectionId& id : got) names += " " + to_string(id);
    throw Mismatch("expected {} collections, found:{}", model_.collections().size(), names);
  }
}

void Comparison::collection(const CollectionId& id, size_t page) {
  metadata([&] {
    if (store_.collection_bits(id) != model_.collections().at(id)) {
      throw Mismatch("{}: it is missing or has the wrong bits", to_string(id));
    }
    const std::vector<ObjectId> members = model_.members(id);
    std::optional<ObjectId> start;
    size_t done = 0;
    do {
      const size_t count = std::min(page, members.size() - done);
      const auto expected = std::span(members).subspan(done, count);
      done += count;
      const auto next = done < members.size() ? std::optional(members[done]) : std::nullopt;
      const std::optional<Listing> got = store_.list(id, start, std::nullopt, page);
      if (!got || !std::ranges::equal(got->objects, expected) || got->next != next) {
        throw Mismatch("{}: the listing from {} is wrong", to_string(id),
                       start ? to_string(*start) : "the start");
      }
      start = next;
    } while (start);
  });
}

void Comparison::usage() {
  uint64_t least = 0;
  uint64_t most = 0;
  for (const auto& [name, object] : model_.objects()) {
    least += object->content.data_bytes();
    most += round_up(object->content.size(), kBlockBytes);
  }
  const SpaceUsage usage = store_.usage();
  if (usage.pools.stored_bytes < least || usage.pools.stored_bytes > most) {
    throw Mismatch("stored_bytes is {}, outside {} to {}", usage.pools.stored_bytes, least, most);
  }
  if (usage.available_bytes > usage.total_bytes) throw Mismatch("more is available than exists");
}

void Comparison::object(const ObjectId& name) {
  const Object* object = model_.find(name);
  if (object == nullptr) return metadata([&] { absence(name); });
  metadata([&] { all_data(name, object->content); });
  metadata([&] { require(store_.attrs(name) == object->attrs, name, "the xattrs differ"); });
  metadata([&] { omap(name, *object); });
}

void Comparison::absence(const ObjectId& name) {
  require(!store_.stat(name) && !store_.attrs(name) && !read(store_, name, {0, 1}) &&
              !store_.data_ranges(name, kEverything) && !store_.omap_header(name) &&
              !store_.omap_scan(name, "", 1) && !store_.omap_find(name, {}),
          name, "it exists, and should not");
}

void Comparison::all_data(const ObjectId& name, const Content& content) {
  const std::optional<ObjectStat> stat = store_.stat(name);
  std::optional<std::vector<ByteRange>> ranges = store_.data_ranges(name, kEverything);
  if (!stat || !ranges) throw Mismatch("{}: it is missing", to_string(name));
  if (stat->size != content.size()) {
    throw Mismatch("{}: the size is {}, not {}", to_string(name), stat->size, content.size());
  }
  check_data_ranges(name, *ranges, content);
  // A last block may have lost all its data to a truncation.
  require(stat->data_blocks >= blocks_in(content.data_ranges()) &&
              stat->data_blocks <= blocks_in(*ranges) + (content.size() % kBlockBytes != 0),
          name, "data_blocks disagrees with its data");
  ranges->push_back({content.size(), 0});
  for (const ByteRange& range : widen(*ranges, kBlockBytes)) data(name, range, 0);
}

void Comparison::data(const ObjectId& name, ByteRange range, Advice advice) {
  const Object* object = model_.find(name);
  std::unique_ptr<char[]> memory;
  char* bytes = nullptr;
  std::optional<uint64_t> length;
  try {
    length = store_.read(name, range, advice, [&](uint64_t wanted) {
      require(bytes == nullptr && wanted > 0, name, "a read asked for memory needlessly");
      // Page-aligned or not, as the range decides; and not zeros, which a hole must get.
      memory.reset(new char[wanted + kBlockBytes]);
      bytes = memory.get() + (-reinterpret_cast<uintptr_t>(memory.get()) % kBlockBytes);
      if (wanted % 3 == 0) bytes = memory.get() + (memory.get() == bytes ? 1 : 0);
      std::fill_n(bytes, wanted, '?');
      return bytes;
    });
  } catch (const Error& error) {
    if (error.code() != EIO || unreadable_ == nullptr) throw;
    unreadable_->data.insert(name);
    // The damage must not hide wrong data beside it.
    if (range.length >= 2 * kBlockBytes) {
      const uint64_t half = round_down(range.length / 2, kBlockBytes);
      data(name, {range.offset, half}, advice);
      data(name, {range.offset + half, range.length - half}, advice);
    }
    return;
  }
  require(length.has_value() == (object != nullptr), name, "a read disagrees on whether it exists");
  if (!length || object == nullptr) return;
  const Content& content = object->content;
  require(*length == std::min(range.length, minus(content.size(), range.offset)), name,
          "a read has the wrong length");
  const std::string_view got(bytes, *length);
  if (content.matches(range.offset, got)) return;
  const std::string expected = content.read(range);
  const size_t at = std::ranges::mismatch(got, expected).in1 - got.begin();
  throw Mismatch("{}: wrong data at {}: expected {}, read {}", to_string(name), range.offset + at,
                 describe_bytes(std::string_view(expected).substr(at)),
                 describe_bytes(got.substr(at)));
}

void Comparison::omap(const ObjectId& name, const Object& object) {
  require(store_.omap_header(name) == object.omap_header, name, "the omap header differs");
  const OmapEntries expected(object.omap.begin(), object.omap.end());
  require(store_.omap_scan(name, "", expected.size() + 1) == expected, name, "the omap differs");
  if (expected.empty()) return;

  const auto& middle = expected[expected.size() / 2];
  require(store_.omap_scan(name, middle.first, 1) == OmapEntries{middle}, name,
          "an omap scan from the middle differs");
  const std::string absent = expected.back().first + "+";
  const std::vector<std::string_view> keys{expected.back().first, absent, middle.first};
  require(store_.omap_find(name, keys) == OmapEntries{expected.back(), middle}, name,
          "an omap look-up differs");
}

std::optional<std::string> read(Store& store, const ObjectId& name, ByteRange range,
                                Advice advice) {
  std::string bytes;
  const auto length = store.read(name, range, advice, [&](uint64_t wanted) {
    bytes.assign(wanted, '?');
    return bytes.data();
  });
  if (!length) return std::nullopt;
  require(*length == bytes.size(), name, "a read returned another length than it allocated");
  return bytes;
}

}  // namespace tandem::model
