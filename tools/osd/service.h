#pragma once

#include <filesystem>
#include <string>
#include <vector>

// Has Ceph's own systemd unit run one OSD with the plug-in, through a drop-in for that instance.
// It lasts until the next boot, when tandem-activate.service makes it again.
namespace tandem::tools {

// Before each start, the unit looks for the OSD's devices: among `devices` if there are any.
void start_service(const std::string& id, const std::string& fsid,
                   const std::vector<std::string>& devices);
// Whether it has been started since the boot.
bool has_service(const std::string& id);
// For the unit: the plug-in's variables, on top of the values that this process has for them.
void write_environment_file(const std::filesystem::path& file);
// Does nothing if there is no drop-in.
void remove_service(const std::string& id);

}  // namespace tandem::tools
