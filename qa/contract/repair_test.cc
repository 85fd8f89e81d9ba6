// Metadata that passes its checksums but is wrong, as a bug would leave it.
#include <gmock/gmock.h>

#include "objectstore/check.h"
#include "objectstore/engine/core.h"
#include "objectstore/object/onode.h"
#include "objectstore/object/section.h"
#include "objectstore/space/share_table.h"
#include "qa/contract/fixture.h"

namespace tandem::contract {

class Repair : public Contract {
 protected:
  void SetUp() override {
    Contract::SetUp();
    submit(Batch(kPg).write(a_, 0, pattern(1, 256 * kKiB)).set_omap(a_, "key", "value"));
    submit(Batch(kPg).write(b_, 0, pattern(2, 256 * kKiB)).clone(b_, c_));
    settle();
    submit(Batch(kPg).write(a_, 200'000, "this may stay in the journal"));
    store_->sync();
    cut_power();
  }

  // Stores the record that `make` fills in, without any check.
  void tamper(const std::function<void(Core&, Record&)>& make) {
    Core core(devices_, options_);
    core.start_writing();
    Record record;
    make(core, record);
    core.metadata.apply(record, {});
    core.log.checkpoint(nullptr);
  }

  static Onode onode_of(Core& core, const ObjectId& name) {
    return Onode::load(core.database, keys::object(name)).value();
  }
  static std::string section_key(Core& core, const ObjectId& name) {
    return keys::part(keys::kSection, {onode_of(core, name).inode, 0});
  }
  static Section section_of(Core& core, const ObjectId& name) {
    return Section::decode(core.database.get(section_key(core, name)).value());
  }

  // A check finds it and changes nothing; a repair leaves only `damaged` to find.
  void expect_repair(const std::string& message, const std::vector<ObjectId>& damaged = {}) {
    const auto says_it = testing::Field(&Finding::message, testing::HasSubstr(message));
    const CheckReport found = check(devices_, {});
    EXPECT_THAT(found.findings, testing::Contains(says_it));
    EXPECT_EQ(found.unrepaired(), found.findings.size());

    const CheckReport repaired = check(devices_, {.deep = true, .repair = true});
    EXPECT_THAT(repaired.findings, testing::Contains(says_it));
    EXPECT_EQ(repaired.damaged_objects, damaged);
    EXPECT_EQ(repaired.unrepaired(), damaged.size());
    EXPECT_LE(check(devices_, {.deep = true}).findings.size(), damaged.size());
    store_ = Store::mount(devices_, options_);
    // New data would land on whatever the repair had wrongly left free.
    for (const ObjectId& name : damaged) submit(Batch(kPg).remove(name));
    submit(Batch(kPg).write(object("new"), 0, pattern(3, kMiB)));
  }
};

INSTANTIATE_TEST_SUITE_P(, Repair, testing::ValuesIn(model::shapes()),
                         testing::PrintToStringParamName());

namespace {

TEST_P(Repair, BlockInUseThatCountsAsFree) {
  tamper([&](Core& core, Record& record) {
    record.freed.push_back({section_of(core, a_).addresses[0], 32});
  });
  expect_repair("calls 32 blocks free that are in use");
}

TEST_P(Repair, LeakedBlocks) {
  tamper([](Core&, Record& record) { record.allocated.push_back({{50'000}, 7}); });
  expect_repair("holds 7 blocks that no object has");
}

TEST_P(Repair, WrongCountsOfOwners) {
  tamper([&](Core& core, Record& record) {
    ShareTable table(core.database);
    table.set_extra_owners(section_of(core, b_).addresses[3], 0);
    table.set_extra_owners({50'000}, 2);
    table.save(record.changes);
  });
  expect_repair("2 pages of the share table");
  submit(Batch(kPg).remove(b_));
}

TEST_P(Repair, WrongAccount) {
  tamper([](Core&, Record& record) { record.account_changes[kPg.pool] = {-3, 0, -5}; });
  expect_repair("the account of pool 1 is short of 3 blocks, 0 promised and 5 bytes");
}

TEST_P(Repair, WrongCountOfBlocks) {
  tamper([&](Core& core, Record& record) {
    Onode onode = onode_of(core, a_);
    onode.data_blocks = 1;
    record.changes.put(keys::object(a_), onode.encode());
  });
  expect_repair("counts 1 blocks, but has 64");
}

TEST_P(Repair, BlocksThatCountAsAHole) {
  tamper([&](Core& core, Record& record) {
    Onode onode = onode_of(core, a_);
    onode.holes = Onode::hole_bit(0);
    record.changes.put(keys::object(a_), onode.encode());
  });
  expect_repair("is marked as having holes where it has blocks");
}

TEST_P(Repair, RemainsOfAnObject) {
  tamper([&](Core&, Record& record) { record.changes.erase(keys::object(a_)); });
  model_.apply(Batch(kPg).remove(a_).transaction());
  expect_repair("1 omap entries belong to no object");
  EXPECT_EQ(metric("journal_regions"), 0);
}

TEST_P(Repair, JournalRegionWithTheWrongOwner) {
  if (!GetParam().journaled) GTEST_SKIP() << "this shape has no journal";
  tamper([&](Core& core, Record& record) {
    record.journal_edits.push_back({{onode_of(core, a_).inode, 0}, keys::object(b_)});
  });
  expect_repair("the journal names the wrong owner");
  settle();
}

TEST_P(Repair, BlockOfAnotherObject) {
  tamper([&](Core& core, Record& record) {
    Section section = section_of(core, a_);
    section.addresses[1] = section_of(core, b_).addresses[1];
    record.changes.put(section_key(core, a_), section.encode());
  });
  expect_repair("takes blocks for its own that have another owner", {a_});
}

TEST_P(Repair, BlockBeyondTheVolume) {
  tamper([&](Core& core, Record& record) {
    Section section = section_of(core, a_);
    section.addresses[1] = {core.volume.blocks()};
    record.changes.put(section_key(core, a_), section.encode());
  });
  expect_repair("which cannot hold its data", {a_});
}

TEST_P(Repair, SectionThatCannotBeDecoded) {
  tamper([&](Core& core, Record& record) { record.changes.put(section_key(core, a_), "\1\xff"); });
  expect_repair("a section of a block map is damaged", {a_});
}

TEST_P(Repair, ObjectThatCannotBeDecoded) {
  tamper([&](Core&, Record& record) { record.changes.put(keys::object(a_), "\1"); });
  expect_repair("an object is beyond use", {a_});
}

}  // namespace
}  // namespace tandem::contract
