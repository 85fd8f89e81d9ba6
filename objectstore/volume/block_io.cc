#include "objectstore/volume/block_io.h"

#include "kv/base/crc32c.h"

namespace tandem {

bool BlockIo::Block::matches(const char* memory) const {
  return crc32c({memory, kBlockBytes}) == crc;
}

BlockIo::BlockIo(const Volume& volume, DeviceClass device_class)
    : volume_(volume), seeks_(device_class == DeviceClass::hdd) {}

void BlockIo::run(IoBatch& reads, uint64_t blocks, Arm::Work work) const {
  if (seeks_ && blocks * kBlockBytes > Arm::kMaxSmallBytes) {
    volume_.arm().run_in_slices(reads, work);
  } else {
    reads.run();
  }
}

std::optional<BlockIo::Damage> BlockIo::read_again(const Block& block, char* memory) {
  IoBatch again;
  volume_.read(again, {block.address, 1}, memory);
  try {
    again.run_checked();
    mend(block, memory);
  } catch (const Error& error) {
    return Damage{error.what(), true};
  }
  if (block.matches(memory)) return std::nullopt;
  return Damage{fmt::format("block {} of {} does not match its checksum", block.address.value,
                            volume_.name_at(block.address))};
}

}  // namespace tandem
