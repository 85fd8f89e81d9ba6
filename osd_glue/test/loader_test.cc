#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/inotify.h>
#include <sys/wait.h>
#include <unistd.h>

#include "osd_glue/test/scratch_osd.h"

namespace tandem::glue {
namespace {

using testing::HasSubstr;
using testing::Not;

class LoaderTest : public testing::Test {
 protected:
  LoaderTest() { osd.write("type", "tandemstore\n"); }

  // Returns whether it succeeded, and sets `output` and `device_opened`.
  bool run(const std::string& command, const std::string& preload = LOADER) {
    const int watch = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    EXPECT_GE(inotify_add_watch(watch, (osd / "block").c_str(), IN_OPEN), 0);
    const int status = std::system(
        fmt::format("LD_PRELOAD='{}' {} >'{}' 2>&1", preload, command, osd / "output").c_str());
    inotify_event event;
    device_opened = read(watch, &event, sizeof event) > 0;
    close(watch);
    output = osd.read("output");
    return WIFEXITED(status) && WEXITSTATUS(status) == 0;
  }

  std::string tool(const std::string& arguments) const {
    return fmt::format("CEPH_CONF=/dev/null '{}' --no-mon-config --data-path '{}' {}",
                       OBJECTSTORE_TOOL, osd.path(), arguments);
  }

  bool mkfs_with_damage(const std::string& damage) {
    return run("ABI_DAMAGE=" + damage + " " + tool("--op mkfs"), LOADER ":" ABI_DAMAGE);
  }

  bool run_fake_host(const std::string& release, const std::string& type) {
    return run(fmt::format("FAKE_RELEASE={} '{}' {} '{}'", release, FAKE_HOST, type, osd.path()));
  }

  void expect_refusal(bool succeeded, const std::string& reason) const {
    EXPECT_FALSE(succeeded);
    EXPECT_THAT(output, HasSubstr("tandemstore: cannot run in this program"));
    EXPECT_THAT(output, HasSubstr(reason));
    EXPECT_FALSE(device_opened);
  }

  ScratchOsd osd;
  std::string output;
  bool device_opened = false;
};

TEST_F(LoaderTest, CephsToolMakesAndChecksAStore) {
  ASSERT_TRUE(run(tool("--op mkfs"))) << output;
  EXPECT_TRUE(device_opened);
  ASSERT_TRUE(run(tool("--op fsck"))) << output;
  EXPECT_THAT(output, HasSubstr("fsck success"));
}

TEST_F(LoaderTest, BlueStoreStillWorks) {
  osd.write("type", "bluestore\n");
  std::filesystem::resize_file(osd / "block", uint64_t{2} << 30);  // BlueFS needs the room.
  ASSERT_TRUE(run(tool("--op mkfs"))) << output;
  std::string magic;
  std::getline(std::ifstream(osd / "block"), magic);
  EXPECT_EQ(magic, "bluestore block device");
}

TEST_F(LoaderTest, OtherTypesReachTheHostWithTheirArguments) {
  run_fake_host("pacific", "tandemstore2");
  EXPECT_EQ(output, "host: tandemstore2 " + osd.path() + " journal 7\n");
}

TEST_F(LoaderTest, OtherProgramsAreLeftAlone) {
  ASSERT_TRUE(run("cat /proc/self/maps"));
  EXPECT_THAT(output, HasSubstr("libtandem_loader.so"));
  EXPECT_THAT(output, Not(HasSubstr("libtandemstore.so")));
  EXPECT_THAT(output, Not(HasSubstr("libstdc++")));
}

TEST_F(LoaderTest, AnUpdateThatKeepsTheAbiIsAccepted) {
  EXPECT_TRUE(mkfs_with_damage("version")) << output;
}

TEST_F(LoaderTest, RefusesAnUnknownRelease) {
  expect_refusal(run_fake_host("quincy", "tandemstore"), "release quincy, version 99.1.0");
}

TEST_F(LoaderTest, RefusesAHostThatLacksASymbol) {
  expect_refusal(run_fake_host("pacific", "tandemstore"), "undefined symbol: ");
}

TEST_F(LoaderTest, RefusesReorderedVirtualFunctions) {
  expect_refusal(mkfs_with_damage("slots"),
                 "slot 14 of the vtable for MemStore is umount(), not mount()");
}

TEST_F(LoaderTest, RefusesAChangedLayout) {
  expect_refusal(mkfs_with_damage("layout"), "ghobject_t: the layout differs");
}

TEST_F(LoaderTest, RefusesMovedMembersOfCephContext) {
  expect_refusal(mkfs_with_damage("context"), "CephContext: the offset of the counters differs");
}

TEST_F(LoaderTest, RefusesAHostThatCrashesAProbe) {
  expect_refusal(mkfs_with_damage("crash"), "ghobject_t: the probe crashed");
}

TEST_F(LoaderTest, RefusesAReplacedAllocator) {
  expect_refusal(run(tool("--op mkfs"), LOADER ":libc_malloc_debug.so.0"), "malloc comes from");
}

}  // namespace
}  // namespace tandem::glue
