#pragma once

#include <filesystem>
#include <memory>

#include "kv/base/error.h"
#include "objectstore/device.h"

namespace tandem {

// A block device or a regular file, opened with O_DIRECT where the filesystem allows it.
class FileDevice final : public Device {
 public:
  enum class Access {
    exclusive,  // Read and write. EBUSY if it is mounted or another opener holds it, and
                // ENOTSUP if it is of a kind that cannot hold a store.
    peek,       // Read only and without a lock, for the labels of a store that may be running.
  };

  static std::shared_ptr<FileDevice> open(const std::filesystem::path& path, Access access);
  // Whether open() threw this because the device is not there, or does not answer.
  static bool means_gone(const Error& error);
  // Whether someone has it open for writing. Unlike open(), this keeps nobody from doing so.
  static bool is_locked(const std::filesystem::path& path);
  ~FileDevice() override;
  FileDevice(const FileDevice&) = delete;
  FileDevice& operator=(const FileDevice&) = delete;

  std::string name() const override { return name_; }
  uint64_t size_bytes() const override { return size_bytes_; }
  uint32_t sector_bytes() const override { return sector_bytes_; }
  uint32_t logical_sector_bytes() const override { return logical_sector_bytes_; }
  IoDriver& driver() override;
  bool has_quick_write_through() const override { return quick_write_through_; }
  int discard(uint64_t offset, uint64_t length) override;
  HostManaged* host_managed() override { return zones_.get(); }

  // True for a block device that the kernel calls rotational. A file never is.
  bool rotational() const { return rotational_; }
  // Throws if the device starts within a physical sector, so that each write would tear two.
  void check_aligned() const;
  bool is_at(const std::filesystem::path& path) const;
  int descriptor() const { return descriptor_; }

 private:
  FileDevice(std::string name, int descriptor);
  void lock() const;

  std::string name_;
  int descriptor_;
  uint64_t size_bytes_ = 0;
  uint32_t sector_bytes_ = 0;
  uint32_t logical_sector_bytes_ = 0;
  int64_t alignment_offset_ = 0;
  bool rotational_ = false;
  bool quick_write_through_ = true;
  std::unique_ptr<HostManaged> zones_;
};

}  // namespace tandem
