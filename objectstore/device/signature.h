#pragma once

#include <filesystem>
#include <string>

#include "objectstore/format.h"

// What other programs recognise a device by. They all ask libblkid, which knows a fixed list.
namespace tandem {

// The first block of every device. libblkid reports it as an external journal (`jbd`), a type that
// nothing mounts, checks or assembles, with the label `TandemStore` and the OSD's fsid.
std::string signature_block(const Uuid& fsid);

// Throws EEXIST if libblkid finds a filesystem, a partition table or another kind of store on the
// device. The message names the content, and the command that clears it.
void check_no_signature(const std::filesystem::path& path);

}  // namespace tandem
