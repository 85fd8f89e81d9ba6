#include "objectstore/device/signature.h"

#include <blkid/blkid.h>

#include <algorithm>
#include <memory>

#include "kv/base/codec.h"
#include "kv/base/error.h"
#include "kv/base/units.h"

namespace tandem {

std::string signature_block(const Uuid& fsid) {
  std::string block = "This device is part of a Ceph OSD in TandemStore. See tandem(8).\n";
  block.resize(kBlockBytes);
  char* const superblock = block.data() + 1024;
  store_le<uint32_t>(superblock + 24, 2);       // Blocks have 1024 << 2 bytes.
  store_le<uint16_t>(superblock + 56, 0xef53);  // The magic.
  store_le<uint32_t>(superblock + 76, 1);       // The revision that has feature flags.
  store_le<uint32_t>(superblock + 96, 8);       // The flag of a device that is only a journal.
  std::ranges::copy(fsid, superblock + 104);
  std::ranges::copy(std::string_view("TandemStore"), superblock + 120);
  return block;
}

void check_no_signature(const std::filesystem::path& path) {
  const std::unique_ptr<blkid_struct_probe, decltype(&blkid_free_probe)> probe(
      blkid_new_probe_from_filename(path.c_str()), blkid_free_probe);
  if (!probe) throw system_error(errno, "cannot probe " + path.string());
  // A signature with a bad checksum may be somebody's damaged data.
  blkid_probe_set_superblocks_flags(probe.get(),
                                    BLKID_SUBLKS_TYPE | BLKID_SUBLKS_USAGE | BLKID_SUBLKS_BADCSUM);
  blkid_probe_enable_partitions(probe.get(), 1);
  blkid_probe_set_partitions_flags(probe.get(), BLKID_PARTS_FORCE_GPT);
  if (blkid_do_fullprobe(probe.get()) < 0) throw Error(EIO, "cannot probe {}", path.string());

  const auto value = [&](const char* name) -> std::string {
    const char* text = nullptr;
    return blkid_probe_lookup_value(probe.get(), name, &text, nullptr) == 0 ? text : "";
  };
  const std::string type = value("TYPE");
  std::string content;
  std::string eraser = "wipefs --all --force";
  if (type == "ceph_bluestore") {
    content = "another OSD (BlueStore)";
    eraser = "ceph-volume lvm zap";
  } else if (!type.empty()) {
    content =
        fmt::format("a {} ({})", value("USAGE") == "filesystem" ? "filesystem" : "signature", type);
  } else if (const std::string table = value("PTTYPE"); !table.empty()) {
    content = fmt::format("a partition table ({})", table);
  } else {
    return;
  }
  throw Error(EEXIST, "{0} holds {1}. If that may be lost, run '{2} {0}'", path.string(), content,
              eraser);
}

}  // namespace tandem
