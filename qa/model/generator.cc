#include "qa/model/generator.h"

#include <fmt/core.h>

#include <algorithm>

#include "qa/model/pattern.h"

namespace tandem::model {
namespace {

constexpr size_t kFamilySize = 4;
constexpr uint32_t kMaxBits = 3;

}  // namespace

Generator::Generator(uint64_t seed, const Workload& workload) : workload_(workload), random_(seed) {
  using namespace std::string_literals;
  for (uint32_t family = 0; family < workload.families; ++family) {
    ObjectId head{.pool = workload.pool, .name = fmt::format("o{}", family)};
    head.hash = random_.one_in(4) ? random_.one_of({0U, ~0U}) : random_.next();
    if (family % 6 == 2) head.name += "\0\xff\x01"s;
    if (family % 6 == 3) head.nspace = "ns", head.locator = "key";
    if (family % 6 == 4) head.pool += 1, head.shard = 2;
    if (family % 6 == 5 && workload.use_meta) head.pool = kMetaPool;
    ObjectId clone = head, old = head, temporary = head;
    clone.snap = 7;
    old.generation = 3;
    temporary.pool = temp_pool_of(head.pool);
    temporary.name += ".temp";
    names_.insert(names_.end(), {head, clone, old, temporary});
  }
}

Proposal Generator::next(const Model& before) {
  if (before.data_bytes() > workload_.data_bytes && random_.one_in(2)) return removal(before);
  start(before);
  if (random_.one_in(3)) draft_.batch.repeat_names();
  const uint64_t ops = random_.one_in(10) ? random_.between(0, 16) : random_.between(1, 3);
  const uint64_t invalid_op = random_.one_in(20) ? random_.below(ops + 1) : ops;
  const ObjectId* name = &any_name();
  for (uint64_t i = 0; i < ops; ++i) {
    if (random_.one_in(3)) name = random_.one_in(2) ? &any_name() : &relative_of(*name);
    i == invalid_op ? add_invalid_op(*name) : add_op(*name);
    settle();
  }
  return std::move(draft_);
}

Proposal Generator::removal(const Model& before) {
  start(before);
  const ObjectId& largest = *std::ranges::max_element(names_, {}, [&](const ObjectId& name) {
    const Object* object = before.find(name);
    return object ? object->content.data_bytes() : 0;
  });
  draft_.batch.remove(choose(largest));
  settle();
  return std::move(draft_);
}

void Generator::start(const Model& before) {
  draft_ = Proposal{.batch = Batch(), .after = before};
  settled_ops_ = 0;
}

// Lets the draft's model catch up, so that the next op can depend on those before it.
void Generator::settle() {
  const Transaction& transaction = draft_.batch.transaction();
  for (; settled_ops_ < transaction.ops.size(); ++settled_ops_) {
    try {
      draft_.after.apply(transaction, transaction.ops[settled_ops_]);
    } catch (const Error& error) {
      if (draft_.error == 0) draft_.error = error.code();
    }
  }
}

// Heads are the busiest.
const ObjectId& Generator::any_name() {
  const size_t family = random_.below(workload_.families);
  return names_[family * kFamilySize + (random_.one_in(4) ? random_.below(kFamilySize) : 0)];
}

// `name` must be one of names_.
const ObjectId& Generator::relative_of(const ObjectId& name) {
  const size_t index = &name - names_.data();
  const size_t member = (index + random_.between(1, kFamilySize - 1)) % kFamilySize;
  return names_[round_down(index, kFamilySize) + member];
}

// Makes the name's collection the current one. Only a pool that has none can lack it.
ObjectId Generator::choose(const ObjectId& name) {
  if (const auto owner = draft_.after.owner(name)) {
    draft_.batch.in(*owner);
  } else {
    const int64_t pool = std::max(name.pool, temp_pool_of(name.pool));
    draft_.batch.in({.pool = pool, .shard = name.shard}).make_collection(0);
    settle();
  }
  return name;
}

ObjectId Generator::choose_existing(const ObjectId& name) {
  if (draft_.after.find(choose(name)) == nullptr) {
    draft_.batch.touch(name);
    settle();
  }
  return name;
}

void Generator::add_op(const ObjectId& name) {
  Batch& batch = draft_.batch;
  const Object* object = draft_.after.find(choose(name));
  const uint64_t roll = random_.below(100);
  if (roll < 45) {
    add_write(name);
  } else if (roll < 52) {
    const ByteRange range = any_range(object);
    batch.zero(name, range.offset, range.length);
  } else if (roll < 57) {
    batch.truncate(name, any_offset(object));
  } else if (roll < 60) {
    batch.remove(name);
  } else if (roll < 61) {
    batch.touch(name);
  } else if (roll < 63) {
    const uint64_t object_bytes = random_.one_of<uint64_t>({0, 64 * kKiB, 4 * kMiB});
    batch.set_alloc_hint(name, object_bytes, object_bytes, random_.below(1024));
  } else if (roll < 76) {
    add_copy(name);
  } else if (roll < 84) {
    add_attr_op(name);
  } else if (roll < 97) {
    add_omap_op(name);
  } else {
    add_collection_op(name);
  }
}

void Generator::add_write(const ObjectId& name) {
  const ByteRange range = any_range(draft_.after.find(name));
  const Advice advice = random_.one_in(3) ? random_.below(0x200) : 0;
  draft_.batch.write(name, range.offset, payload(range.length), advice);
}

void Generator::add_copy(const ObjectId& name) {
  const ObjectId* other = &relative_of(name);
  const uint64_t roll = random_.below(10);
  if (roll < 3) {
    draft_.batch.clone(choose_existing(name), *other);
    return;
  }
  // Any name in the same collection will do for the rest.
  if (const ObjectId& stranger = any_name();
      draft_.after.owner(stranger) == draft_.after.owner(name)) {
    other = &stranger;
  }
  if (roll < 5) {
    if (draft_.after.find(*other) != nullptr) draft_.batch.remove(*other);
    draft_.batch.rename(name, *other);
    return;
  }
  const Object* source = draft_.after.find(choose_existing(name));
  const uint64_t size = source->content.size();
  ByteRange range = any_range(source);
  if (range.offset >= size) range.offset = 0;
  range.length = std::min(range.length, size - range.offset);
  const uint64_t to = random_.one_in(2) ? range.offset : any_offset(draft_.after.find(*other));
  draft_.batch.clone_range(name, *other, range.offset, range.length,
                           std::min(to, kMaxObjectBytes - range.length));
}

void Generator::add_attr_op(const ObjectId& name) {
  const uint64_t roll = random_.below(10);
  std::string attr = random_.one_of({"_", "snapset", "_user.a", "_user.b", "\xff"});
  if (roll < 7) {
    draft_.batch.set_attr(choose_existing(name), std::move(attr), any_value());
  } else if (roll < 9) {
    draft_.batch.remove_attr(choose_existing(name), std::move(attr));
  } else {
    draft_.batch.clear_attrs(name);
  }
}

void Generator::add_omap_op(const ObjectId& name) {
  Batch& batch = draft_.batch;
  const uint64_t roll = random_.below(20);
  if (roll == 0) {
    batch.clear_omap(name);
    return;
  }
  choose_existing(name);
  if (roll < 12) {
    for (uint64_t count = random_.one_of({1, 1, 2, 8}); count > 0; --count) {
      std::string key = any_key();
      batch.set_omap(name, std::move(key), any_value());
    }
  } else if (roll < 15) {
    batch.remove_omap(name, any_key());
  } else if (roll < 18) {
    std::string first = any_key();
    batch.remove_omap_range(name, std::move(first), any_key());
  } else {
    batch.set_omap_header(name, any_value());
  }
}

// Each of these leaves every hash of a pool with one collection, or the pool with none.
void Generator::add_collection_op(const ObjectId& name) {
  Batch& batch = draft_.batch;
  const Model::Collections& collections = draft_.after.collections();
  const CollectionId owner = draft_.after.owner(name).value_or(CollectionId{});
  if (owner.is_meta()) return;
  const uint32_t bits = collections.at(owner);
  const uint64_t roll = random_.below(10);
  if (roll == 0) {
    for (const ObjectId& member : draft_.after.members(owner)) batch.remove(member);
    batch.remove_collection();
    if (bits > 0) batch.make_collection(bits);
  } else if (roll < 5 && bits < kMaxBits) {
    CollectionId child = owner;
    child.seed |= 1U << bits;
    batch.in(child).make_collection(bits + 1).in(owner).split(child, bits + 1);
  } else if (bits > 0) {
    CollectionId parent = owner, child = owner;
    parent.seed &= ~(1U << (bits - 1));
    child.seed |= 1U << (bits - 1);
    if (collections.at(parent) != bits || collections.at(child) != bits) return;
    batch.in(child).merge_into(parent, bits - 1).in(parent).set_bits(bits - 1);
  }
}

// Each has a single flaw, so that there is one right error.
void Generator::add_invalid_op(const ObjectId& name) {
  Batch& batch = draft_.batch;
  const ObjectId& other = relative_of(name);
  const uint64_t size = draft_.after.find(choose_existing(name))->content.size();
  ObjectId absent = name;
  absent.name += ".absent";
  const CollectionId unknown{.pool = workload_.pool, .seed = 1U << kMaxBits};
  // clang-format off
  switch (random_.below(15)) {
    case 0: batch.set_attr(absent, "_", "x"); break;
    case 1: batch.set_omap(absent, "k", "x"); break;
    case 2: batch.remove_omap_range(absent, "a", "z"); break;
    case 3: batch.clone(absent, name); break;
    case 4: batch.clone_range(absent, name, 0, 0, 0); break;
    case 5: batch.touch(other).rename(name, other); break;
    case 6: absent.hash ^= 1U << 31; batch.clone(name, absent); break;
    case 7: batch.clone_range(name, other, size / 2, size - size / 2 + 1, 0); break;
    case 8: batch.write(name, kMaxObjectBytes - 1, payload(2), 0); break;
    case 9: batch.zero(name, kMaxObjectBytes, 1); break;
    case 10: batch.truncate(name, kMaxObjectBytes + 1); break;
    case 11: batch.make_collection(0); break;
    case 12: batch.remove_collection(); break;
    case 13: batch.split(unknown, kMaxBits + 1); break;
    default: batch.in(unknown).touch(name); break;
  }
  // clang-format on
}

ByteRange Generator::any_range(const Object* object) {
  ByteRange range{any_offset(object), any_length()};
  if (random_.one_in(3)) {
    range = {round_down(range.offset, kBlockBytes), round_up(range.length, kBlockBytes)};
  } else if (random_.one_in(4)) {
    range.offset = minus(range.offset, random_.one_of({range.length, range.length / 2}));
  }
  range.offset = std::min(range.offset, kMaxObjectBytes - range.length);
  return range;
}

uint64_t Generator::any_length() {
  if (random_.percent(workload_.large_percent)) {
    const uint64_t most = workload_.max_write_bytes;
    return std::min(most,
                    random_.one_of({near(128 * kKiB), near(128 * kKiB), near(4 * kMiB),
                                    random_.between(64 * kKiB, 320 * kKiB),
                                    random_.between(64 * kKiB, 320 * kKiB), random_.below(most)}));
  }
  if (random_.one_in(60)) return 0;
  return random_.one_of({random_.between(1, 16), random_.between(1, kBlockBytes), kBlockBytes,
                         near(kBlockBytes), near(2 * kBlockBytes), random_.between(1, 16 * kKiB),
                         random_.between(1, 64 * kKiB), near(64 * kKiB)});
}

// Mostly where there is data already, and otherwise where the engine may have a boundary.
uint64_t Generator::any_offset(const Object* object) {
  if (random_.one_in(300)) return kMaxObjectBytes - random_.below(2 * kBlockBytes);
  if (object != nullptr && random_.percent(60)) {
    const std::vector<ByteRange> ranges = object->content.data_ranges();
    if (!ranges.empty()) {
      const ByteRange range = random_.pick(ranges);
      return random_.one_of({range.offset + random_.below(range.length),
                             range.offset + random_.below(range.length), range.offset, range.end(),
                             object->content.size()});
    }
  }
  const uint64_t unit = random_.one_of({kBlockBytes, kBlockBytes, 64 * kKiB, 128 * kKiB, 4 * kMiB});
  return near(unit * random_.below(3));
}

uint64_t Generator::near(uint64_t boundary) {
  const uint64_t distance = random_.one_of<uint64_t>({0, 0, 1, 512, random_.below(kBlockBytes)});
  return random_.one_in(2) ? boundary + distance : minus(boundary, distance);
}

// Few enough to collide: the empty key, and keys that are prefixes of others.
std::string Generator::any_key() {
  std::string key;
  for (uint64_t length = random_.below(4); length > 0; --length) {
    key += random_.one_of({'\0', 'k', '\xff'});
  }
  return key;
}

std::string Generator::any_value() {
  const uint64_t most = random_.one_in(50) ? 20'000 : random_.one_of({0, 30, 300, 300});
  return pattern(next_write_++, random_.between(0, most));
}

// In one to three pieces, and either lent until submit returns or shared, perhaps page-aligned.
Payload Generator::payload(uint64_t length) {
  Payload data;
  std::string_view bytes;
  if (workload_.compressible_percent > 0 && random_.below(100) < workload_.compressible_percent) {
    bytes = draft_.batch.keep(random_.one_in(10) ? std::string(length, '\0')
                                                 : compressible(next_write_++, length));
  } else if (random_.one_in(2)) {
    bytes = draft_.batch.keep(pattern(next_write_++, length));
  } else {
    const std::shared_ptr<char[]> memory(new char[length + 2 * kBlockBytes]);
    char* start = memory.get() + (-reinterpret_cast<uintptr_t>(memory.get()) % kBlockBytes);
    if (random_.one_in(4)) start += random_.one_of({1, 512});
    fill_pattern(next_write_++, {start, length});
    bytes = {start, length};
    data.owner = memory;
  }
  for (uint64_t cuts = random_.one_of({0, 0, 1, 2}); cuts > 0; --cuts) {
    uint64_t cut = random_.between(0, bytes.size());
    if (random_.one_in(2)) cut = round_down(cut, kBlockBytes);
    data.pieces.push_back(bytes.substr(0, cut));
    bytes.remove_prefix(cut);
  }
  data.pieces.push_back(bytes);
  return data;
}

}  // namespace tandem::model
