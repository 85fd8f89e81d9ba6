#include "objectstore/device/signature.h"

#include <blkid/blkid.h>

#include <memory>

#include "kv/base/error.h"

namespace tandem {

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
  if (type == "ceph_bluestore") {
    content = "another OSD (BlueStore)";
  } else if (!type.empty()) {
    content =
        fmt::format("a {} ({})", value("USAGE") == "filesystem" ? "filesystem" : "signature", type);
  } else if (const std::string table = value("PTTYPE"); !table.empty()) {
    content = fmt::format("a partition table ({})", table);
  } else {
    return;
  }
  throw Error(EEXIST, "{} holds {}", path.string(), content);
}

}  // namespace tandem
