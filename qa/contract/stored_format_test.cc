// Stores that earlier releases wrote must open whole. Their devices are in stored/.
#include <filesystem>
#include <fstream>
#include <sstream>

#include "kv/base/codec.h"
#include "objectstore/device/twin_record.h"
#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

constexpr model::Geometry kStoredGeometry{.data_bytes = 128 * kMiB, .log_bytes = 4 * kMiB};

// Every kind of key and of record field. The images hold this, so it must never change.
Batch stored_work(const std::string& name, uint32_t hash) {
  const ObjectId head = object(name, hash);
  const ObjectId clone = object(name + " clone", hash);
  const ObjectId gone = object(name + " gone", hash);
  const ObjectId odd{.pool = kPg.pool, .hash = hash, .name = name + std::string("\0\1\xff", 3)};
  Batch batch(kPg);
  batch.write(head, 100, "unaligned").write(head, 5 * kMiB, "second region");
  batch.set_alloc_hint(head, 8 * kMiB, kBlockBytes).set_attr(head, "_", "attribute");
  batch.set_omap(head, "key", "value").set_omap_header(head, "header").clone(head, clone);
  batch.write(head, 104, "newer").zero(clone, 102, 2).write(gone, 0, "freed").remove(gone);
  batch.touch(odd).truncate(odd, 77);
  return batch;
}

// A device's size, then the offset and bytes of each sector that is not all zeros.
std::string image_of(const Devices& devices) {
  std::string image;
  Encoder out(image);
  for (const auto& device : devices) {
    out.varint(device->size_bytes());
    for (uint64_t offset = 0; offset < device->size_bytes(); offset += kBlockBytes) {
      std::string sector = dynamic_cast<sim::SimDevice&>(*device).peek(offset, kBlockBytes);
      sector.resize(sector.find_last_not_of('\0') + 1);
      if (sector.empty()) continue;
      out.string(sector);
      out.varint(offset);
    }
    out.string({});
  }
  return image;
}

Devices devices_of(sim::Machine& machine, const std::filesystem::path& path) {
  std::ostringstream file;
  file << std::ifstream(path, std::ios::binary).rdbuf();
  Devices devices;
  for (Decoder in(file.view(), "a stored image"); !in.done();) {
    const auto device = machine.add_device(path.filename(), in.varint());
    for (std::string_view sector = in.string(); !sector.empty(); sector = in.string()) {
      device->poke(in.varint(), sector);
    }
    devices.push_back(device);
  }
  return devices;
}

TEST_P(Contract, StoresOfEveryFormatVersionOpenWhole) {
  start_over(kStoredGeometry);
  submit(stored_work("at home", 1));
  settle();
  submit(stored_work("checkpointed", 2));
  store_->step(Step::checkpoint);
  submit(stored_work("logged", 3));
  store_->sync();
  const model::Model stored = model_;
  cut_power();

  const std::filesystem::path directory = TANDEM_STORED_DIRECTORY;
  const std::string newest = fmt::format("{}.v{}", GetParam().name, kFormatVersion);
  if (!std::filesystem::exists(directory / newest)) {
    std::ofstream(newest, std::ios::binary) << image_of(devices_);
    FAIL() << "move " << std::filesystem::absolute(newest) << " to " << directory;
  }
  for (const auto& file : std::filesystem::directory_iterator(directory)) {
    if (file.path().stem() != GetParam().name) continue;
    SCOPED_TRACE(file.path());
    store_.reset();
    devices_ = devices_of(*machine_, file.path());
    model_ = stored;
    check_and_mount();
    compare();
    submit(stored_work("later", 4));
    settle();
    remount();
    compare();
  }
}

}  // namespace
}  // namespace tandem::contract
