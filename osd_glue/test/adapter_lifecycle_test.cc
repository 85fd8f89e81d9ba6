#include <gmock/gmock.h>

#include <bit>

#include "osd_glue/release/adapter.h"
#include "osd_glue/test/ceph_context.h"
#include "osd_glue/test/scratch_osd.h"

namespace tandem::glue {
namespace {

namespace fs = std::filesystem;
using testing::Contains;
using testing::Pair;

class LifecycleTest : public testing::Test {
 protected:
  std::string meta(const std::string& key) {
    std::string value;
    const int result = store.read_meta(key, &value);
    return result == 0 ? value : std::strerror(-result);
  }
  Uuid fsid() { return std::bit_cast<Uuid>(store.get_fsid()); }

  ScratchOsd osd;
  ReleaseAdapter store{test_context(), osd.path(), 0};
};

TEST_F(LifecycleTest, MkfsWritesTypeAndTheGivenFsid) {
  store.set_fsid({{1, 2}});
  ASSERT_EQ(store.mkfs(), 0);
  EXPECT_EQ(osd.read("type"), "tandemstore\n");
  EXPECT_EQ(osd.read("fsid"), "01020000-0000-0000-0000-000000000000\n");
  EXPECT_EQ(fsid(), (Uuid{1, 2}));
}

TEST_F(LifecycleTest, MkfsKeepsAStoreAndRefusesAnotherFsid) {
  store.set_fsid({});
  ASSERT_EQ(store.mkfs(), 0);
  const Uuid generated = fsid();
  EXPECT_NE(generated, Uuid{});
  ASSERT_EQ(store.write_meta("whoami", "3"), 0);
  fs::remove(osd / "whoami");
  fs::remove(osd / "fsid");

  store.set_fsid({{9}});
  EXPECT_EQ(store.mkfs(), -EINVAL);
  store.set_fsid({});
  EXPECT_EQ(store.mkfs(), 0);
  EXPECT_EQ(fsid(), generated);
  EXPECT_EQ(meta("whoami"), "3");
}

TEST_F(LifecycleTest, MkfsRefusesADeviceThatHoldsSomethingElse) {
  std::fstream(osd / "block") << "bluestore block device\n";
  EXPECT_EQ(store.mkfs(), -EEXIST);
  EXPECT_FALSE(fs::exists(osd / "fsid"));
}

TEST_F(LifecycleTest, MkfsRefusesTheJournalOfAnotherStore) {
  osd.add_device("block.journal");
  ASSERT_EQ(store.mkfs(), 0);
  const ScratchOsd other;
  fs::create_symlink(osd / "block.journal", other / "block.journal");
  EXPECT_EQ(ReleaseAdapter(test_context(), other.path(), 0).mkfs(), -EEXIST);
  EXPECT_EQ(store.fsck(false), 0);
}

TEST_F(LifecycleTest, AFileAloneIsAnSsd) {
  ASSERT_EQ(store.mkfs(), 0);
  EXPECT_EQ(store.get_default_device_class(), "ssd");
  EXPECT_FALSE(store.is_journal_rotational());
}

TEST_F(LifecycleTest, AJournalMakesItAnHddWhicheverLinkNamesIt) {
  osd.add_device("block.journal");
  ASSERT_EQ(store.mkfs(), 0);
  fs::rename(osd / "block", osd / "swap");
  fs::rename(osd / "block.journal", osd / "block");
  fs::rename(osd / "swap", osd / "block.journal");
  EXPECT_TRUE(store.is_rotational());
  EXPECT_FALSE(store.is_journal_rotational());

  ASSERT_EQ(store.mount(), 0);
  StringMap metadata;
  store.collect_metadata(&metadata);
  EXPECT_THAT(metadata, Contains(Pair("tandemstore_shape", "hdd+journal")));
  EXPECT_EQ(metadata["tandemstore_data_path"], fs::canonical(osd / "device-block"));
}

TEST_F(LifecycleTest, MetaIsPrivateAndSurvivesTheLossOfItsFile) {
  ASSERT_EQ(store.mkfs(), 0);
  ASSERT_EQ(store.mount(), 0);
  ASSERT_EQ(store.write_meta("osd_key", "secret"), 0);
  ASSERT_EQ(store.umount(), 0);
  EXPECT_EQ(osd.read("osd_key"), "secret\n");
  EXPECT_EQ(fs::status(osd / "osd_key").permissions(),
            fs::perms::owner_read | fs::perms::owner_write);
  fs::remove(osd / "osd_key");
  EXPECT_EQ(meta("osd_key"), "secret");
  EXPECT_EQ(meta("absent"), std::strerror(ENOENT));
}

TEST_F(LifecycleTest, ASecondOpenerGetsEbusy) {
  ASSERT_EQ(store.mkfs(), 0);
  ReleaseAdapter second(test_context(), osd.path(), 0);
  ASSERT_EQ(store.mount(), 0);
  EXPECT_TRUE(second.test_mount_in_use());
  EXPECT_EQ(second.mount(), -EBUSY);
  EXPECT_EQ(second.fsck(false), -EBUSY);
  EXPECT_EQ(second.mkfs(), -EBUSY);
  ASSERT_EQ(store.umount(), 0);
  EXPECT_FALSE(second.test_mount_in_use());
  EXPECT_EQ(second.mount(), 0);
}

TEST_F(LifecycleTest, AnotherOsdsDeviceIsRefusedUnwritten) {
  ASSERT_EQ(store.mkfs(), 0);
  osd.write("fsid", "09000000-0000-0000-0000-000000000000\n");
  fs::last_write_time(osd / "block", {});
  EXPECT_EQ(store.mount(), -EINVAL);
  EXPECT_EQ(store.repair(false), -EINVAL);
  EXPECT_EQ(fs::last_write_time(osd / "block"), fs::file_time_type());
}

TEST_F(LifecycleTest, ADryRunWritesNothing) {
  ASSERT_EQ(store.mkfs(), 0);
  fs::last_write_time(osd / "block", {});
  ReleaseAdapter dry(test_context(), osd.path(), ObjectStore::kSkipJournalReplay);
  ASSERT_EQ(dry.mount(), 0);
  EXPECT_EQ(dry.write_meta("whoami", "1"), -EROFS);
  ASSERT_EQ(dry.umount(), 0);
  EXPECT_EQ(fs::last_write_time(osd / "block"), fs::file_time_type());
}

}  // namespace
}  // namespace tandem::glue
