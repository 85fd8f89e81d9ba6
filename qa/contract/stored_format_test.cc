// Stores that earlier releases wrote must open whole. Their devices are in stored/.
#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>

#include "kv/base/codec.h"
#include "objectstore/device/label.h"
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

// Of the whole copies of all labels.
std::set<uint32_t> label_versions(const Devices& devices) {
  std::set<uint32_t> versions;
  for (const auto& device : devices) {
    auto& disk = dynamic_cast<sim::SimDevice&>(*device);
    for (const uint64_t offset : disk.find(kLabelPlace.magic)) {
      const std::string bytes = disk.peek(offset, kBlockBytes);
      const auto copy =
          decode_twin_copy(std::string_view(bytes).substr(kLabelPlace.magic.size()), 0);
      if (copy) versions.insert(copy->format_version);
    }
  }
  return versions;
}

class StoredFormat : public Contract {
 protected:
  // Leaves a crashed store of the newest version, and returns what an image of `version` holds.
  model::Model do_stored_work(uint32_t version = 1);
  void do_work_of_version_2();

  const std::filesystem::path directory_ = TANDEM_STORED_DIRECTORY;
};

INSTANTIATE_TEST_SUITE_P(, StoredFormat,
                         shapes_with([](const model::Shape&) { return true; }, Shingled::too),
                         testing::PrintToStringParamName());

// For the shapes that the first release had.
class FirstFormat : public StoredFormat {};

INSTANTIATE_TEST_SUITE_P(, FirstFormat, shapes_with([](const model::Shape&) { return true; }),
                         testing::PrintToStringParamName());

// Blobs of each kind, a part of one that is overwritten, and omaps that wait for the reaper. This
// must never change either.
void StoredFormat::do_work_of_version_2() {
  for (const Algorithm algorithm :
       {Algorithm::lz4, Algorithm::snappy, Algorithm::zlib, Algorithm::zstd}) {
    const std::string name = fmt::format("blob {}", static_cast<int>(algorithm));
    std::string bytes = zeros(64 * kKiB);
    while (bytes.size() < 96 * kKiB) bytes += name;
    store_->set_compression(kPg.pool, {.mode = Compression::Mode::force, .algorithm = algorithm});
    submit(Batch(kPg).write(object(name), 0, bytes));
    settle();
    submit(Batch(kPg)
               .clone_range(object(name), object(name + " clone"), 68 * kKiB, 8 * kKiB, 124 * kKiB)
               .write(object(name), 70 * kKiB, "newer"));
  }
  store_->set_compression(kPg.pool, {});
  Batch index(kPg);
  index.touch(object("index"));
  for (int key = 0; key < 1100; ++key) index.set_omap(object("index"), std::to_string(key), "");
  submit(index);
  submit(Batch(kPg).clear_omap(object("index")).set_omap(object("index"), "key", "value"));
}

model::Model StoredFormat::do_stored_work(uint32_t version) {
  start_over(kStoredGeometry);
  if (version >= 2) do_work_of_version_2();
  submit(stored_work("at home", 1));
  settle();
  submit(stored_work("checkpointed", 2));
  store_->step(Step::checkpoint);
  submit(stored_work("logged", 3));
  store_->sync();
  model::Model stored = model_;
  cut_power();
  return stored;
}

TEST_P(StoredFormat, StoresOfEveryVersionOpenWhole) {
  std::map<std::string, model::Model> stored;
  for (uint32_t version = 1; version <= kFormatVersion; ++version) {
    stored[fmt::format(".v{}", version)] = do_stored_work(version);
  }
  const std::string newest = fmt::format("{}.v{}", GetParam().name, kFormatVersion);
  if (!std::filesystem::exists(directory_ / newest)) {
    std::ofstream(newest, std::ios::binary) << image_of(devices_);
    FAIL() << "move " << std::filesystem::absolute(newest) << " to " << directory_;
  }
  for (const auto& file : std::filesystem::directory_iterator(directory_)) {
    if (file.path().stem() != GetParam().name) continue;
    SCOPED_TRACE(file.path());
    store_.reset();
    devices_ = devices_of(*machine_, file.path());
    model_ = stored.at(file.path().extension());
    check_and_mount();
    compare();
    submit(stored_work("later", 4));
    settle();
    remount();
    compare();
  }
}

TEST_P(FirstFormat, ReadingLeavesTheVersionAsItIs) {
  model_ = do_stored_work();
  devices_ = devices_of(*machine_, directory_ / fmt::format("{}.v1", GetParam().name));
  Options reading = options_;
  reading.read_only = true;
  store_ = Store::mount(devices_, reading);
  compare();
  store_.reset();
  EXPECT_EQ(label_versions(devices_), std::set<uint32_t>{1});
  EXPECT_FALSE(has_signature(*devices_.front()));
  check_and_mount();
}

TEST_P(FirstFormat, MigrationSurvivesAPowerCutAtEachWrite) {
  const model::Model stored = do_stored_work();
  bool cut_among_labels = true;
  for (uint64_t allowed = 0; cut_among_labels; ++allowed) {
    SCOPED_TRACE(allowed);
    store_.reset();
    devices_ = devices_of(*machine_, directory_ / fmt::format("{}.v1", GetParam().name));
    model_ = stored;
    uint64_t writes = 0;
    uint64_t label_writes = 0;
    machine_->set_hook([&](const IoRequest& request) -> sim::Fault {
      if (request.kind == IoKind::read || request.kind == IoKind::flush) return {};
      // The labels come first, so that an older release refuses a store that it would misread.
      label_writes +=
          writes == label_writes && std::ranges::count(kLabelPlace.offsets, request.offset) > 0;
      return {writes++ == allowed ? sim::Fault::Kind::power_cut : sim::Fault::Kind::none};
    });
    try {
      store_ = Store::mount(devices_, options_);
    } catch (const Error& error) {
      ASSERT_FALSE(machine_->running()) << error.what();
    }
    machine_->set_hook({});
    ASSERT_GT(writes, allowed);
    cut_among_labels = writes == label_writes;
    if (!cut_among_labels) {
      EXPECT_GE(label_writes, 2 * devices_.size());
    }
    cut_power();
    check_and_mount();
    compare();
    EXPECT_EQ(label_versions(devices_), std::set{kFormatVersion});
    for (const auto& device : devices_) EXPECT_TRUE(has_signature(*device));
  }
}

}  // namespace
}  // namespace tandem::contract
