#pragma once

#include "tools/osd/osd.h"

namespace tandem::tools {

// Gives the device a seat of the directory's array: its own if it has one, or else that of the link
// `member` or of the one that is missing. Returns the link's name.
std::string link_member(const std::filesystem::path& directory, const std::filesystem::path& device,
                        const std::optional<std::string>& member);

// Has the OSD take on all linked devices. With `wait`, prints the progress until it is done.
void rebuild(Osd& osd, bool wait);

}  // namespace tandem::tools
