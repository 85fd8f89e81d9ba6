#include "objectstore/device/kernel_driver.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "kv/base/buffer.h"
#include "kv/base/error.h"
#include "objectstore/file_device.h"

namespace tandem {
namespace {

class Driver : public testing::TestWithParam<KernelDriver::Method> {
 protected:
  static constexpr uint64_t kBlocks = 300;  // More than the kernel's queue holds.

  void SetUp() override {
    std::ofstream(path_).close();
    std::filesystem::resize_file(path_, kBlocks * kBlockBytes);
    device_ = FileDevice::open(path_, FileDevice::Access::exclusive);
  }
  void TearDown() override { std::filesystem::remove(path_); }

  std::vector<IoRequest> run(IoKind kind, const Buffer& memory, uint64_t first_block = 0) {
    std::vector<IoRequest> requests;
    for (uint64_t offset = 0; offset < memory.size(); offset += kBlockBytes) {
      requests.push_back({device_.get(), kind, first_block * kBlockBytes + offset,
                          memory.span().subspan(offset, kBlockBytes)});
    }
    requests.push_back({device_.get(), IoKind::flush});
    KernelDriver(GetParam()).run(requests);
    return requests;
  }

  const std::string path_ = "driver-test-" + std::to_string(getpid());
  std::shared_ptr<FileDevice> device_;
};

INSTANTIATE_TEST_SUITE_P(, Driver,
                         testing::Values(KernelDriver::Method::io_uring, KernelDriver::Method::aio,
                                         KernelDriver::Method::blocking));

TEST_P(Driver, ReadsBackWhatItWrote) {
  const Buffer written(kBlocks * kBlockBytes);
  const Buffer read(written.size());
  for (const IoKind kind : {IoKind::write, IoKind::write_through}) {
    for (size_t i = 0; i < written.size(); ++i) {
      written.data()[i] = static_cast<char>(i % 251 + static_cast<int>(kind));
    }
    EXPECT_TRUE(std::ranges::none_of(run(kind, written), &IoRequest::error));
    EXPECT_TRUE(std::ranges::none_of(run(IoKind::read, read), &IoRequest::error));
    EXPECT_TRUE(read.view() == written.view());
  }
}

TEST_P(Driver, ReadPastTheEndFailsAlone) {
  const std::vector<IoRequest> requests = run(IoKind::read, Buffer(2 * kBlockBytes), kBlocks - 1);
  EXPECT_EQ(requests[0].error, 0);
  EXPECT_EQ(requests[1].error, EIO);
}

TEST_P(Driver, SecondOpenerMayOnlyPeek) {
  EXPECT_EQ(FileDevice::open(path_, FileDevice::Access::peek)->size_bytes(), kBlocks * kBlockBytes);
  try {
    FileDevice::open(path_, FileDevice::Access::exclusive);
    FAIL() << "it opened";
  } catch (const Error& error) {
    EXPECT_EQ(error.code(), EBUSY);
  }
}

}  // namespace
}  // namespace tandem
