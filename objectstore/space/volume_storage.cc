#include "objectstore/space/volume_storage.h"

namespace tandem {

VolumeStorage::VolumeStorage(const DeviceSet& devices, const Volume& data_volume,
                             Allocator& data_allocator, Counters& counters)
    : data_{&data_volume, &data_allocator},
      root_device_(devices.metadata().device->name()),
      root_(*devices.metadata().device, kRootPlace,
            static_cast<uint32_t>(devices.metadata().label.salt)),
      counters_(counters) {
  if (!devices.has_journal_device()) return;
  const Label& label = devices.metadata().label;
  own_.volume =
      &own_volume_.emplace(*devices.metadata().device, kHeadBytes + label.identity.log_bytes,
                           label.device_bytes - label.cache_bytes());
  own_.allocator = &own_allocator_.emplace(own_volume_->blocks());
}

kv::FileExtents VolumeStorage::allocate(uint64_t blocks) {
  for (const kv::Tier which : {kv::Tier::primary, kv::Tier::spill}) {
    Extents extents;
    if (tier(which).allocator->allocate(blocks, 0, extents)) return file_extents(which, extents);
  }
  throw Error(ENOSPC, "no space is left for metadata on {}", data_.volume->name());
}

void VolumeStorage::release(const kv::FileExtents& extents) {
  for (const auto& extent : extents) tier(extent.tier).allocator->release(extent_of(extent));
}

uint64_t VolumeStorage::mark_used(const kv::FileExtents& extents) {
  uint64_t taken = 0;
  for (const auto& extent : extents) {
    taken += extent.count - tier(extent.tier).allocator->mark(extent_of(extent), true);
  }
  return taken;
}

bool VolumeStorage::on_data_volume(const kv::FileExtent& extent) const {
  return extent.tier == kv::Tier::spill || !own_volume_;
}

void VolumeStorage::read(const kv::FileExtents& extents, char* memory) {
  IoBatch batch;
  for (const auto& extent : extents) {
    tier(extent.tier).volume->read(batch, extent_of(extent), memory);
    memory += extent.count * kBlockBytes;
  }
  batch.run_checked();
}

void VolumeStorage::write(const kv::FileExtents& extents, const char* memory) {
  IoBatch batch;
  for (const auto& extent : extents) {
    tier(extent.tier).volume->write(batch, extent_of(extent), memory);
    memory += extent.count * kBlockBytes;
    counters_.metadata_write_bytes += extent.count * kBlockBytes;
  }
  batch.run_checked();
  for (const auto& extent : extents) tier(extent.tier).unflushed = true;
}

std::string VolumeStorage::load_root() {
  auto root = root_.load();
  if (!root) throw Error(EIO, "both copies of the metadata root on {} are gone", root_device_);
  return std::move(*root);
}

void VolumeStorage::store_root(std::string_view root) {
  for (Tier* written : {&own_, &data_}) {
    if (!written->unflushed.exchange(false)) continue;
    IoBatch batch;
    written->volume->flush(batch);
    batch.run_checked();
  }
  root_.store(root);
}

}  // namespace tandem
