#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

// The small files of an OSD directory, in Ceph's form: one value and a newline.
namespace tandem::glue {

// Without trailing white space. Empty if there is no such file.
std::optional<std::string> read_meta_file(const std::filesystem::path& file);

// Atomic and durable. Only the owner may read the file, since one of them holds the OSD's key.
void write_meta_file(const std::filesystem::path& file, std::string_view value);

}  // namespace tandem::glue
