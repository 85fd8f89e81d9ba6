#include "tools/osd/encryption.h"

#include <fcntl.h>
#include <sys/random.h>
#include <sys/stat.h>

#include <array>

#include "kv/base/error.h"
#include "kv/base/size.h"
#include "objectstore/device/block_attributes.h"
#include "objectstore/osd_directory.h"
#include "tools/ceph/replies.h"
#include "tools/osd/blank_device.h"
#include "tools/system/interrupt.h"
#include "tools/system/process.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

// The start of a LUKS2 header, and the offsets of its texts.
constexpr std::string_view kLuks2Magic{"LUKS\xba\xbe\0\2", 8};
constexpr size_t kLabelOffset = 24;
constexpr size_t kUuidOffset = 168;
constexpr size_t kSubsystemOffset = 208;
constexpr size_t kHeaderTextBytes = 40;
constexpr uint64_t kHeaderBytes = 16 * kMiB;  // With the slots for keys.

constexpr const char* kSubsystem = "tandemstore";
constexpr const char* kMappedPrefix = "tandem-";

std::string cryptsetup(std::vector<std::string> arguments, std::string input = {}) {
  arguments.insert(arguments.begin(), {"cryptsetup", "--batch-mode"});
  try {
    return run({.arguments = std::move(arguments), .input = std::move(input)});
  } catch (const Error& error) {
    if (error.code() != ENOENT) throw;
    throw Error(ENOENT, "{}; install the package cryptsetup-bin", error.what());
  }
}

}  // namespace

std::string Lockbox::passphrase() const {
  const std::string client = "client.osd-lockbox." + osd_fsid;
  try {
    return chomp(run(
        {.arguments = {"ceph", "--name", client, "--keyring", "/dev/stdin", "--connect-timeout",
                       "60", "config-key", "get", fmt::format("dm-crypt/osd/{}/luks", osd_fsid)},
         .input = fmt::format("[{}]\nkey = {}\n", client, secret)}));
  } catch (const Error& error) {
    if (error.code() != ECHILD) throw;
    throw Error(ENOKEY,
                "the monitors do not give the passphrase of osd.{}; they are out of reach, or the "
                "OSD was destroyed. {}",
                osd_id, error.what());
  }
}

std::optional<EncryptedDevice> EncryptedDevice::at(const fs::path& path) {
  const Descriptor device = Descriptor::open(path, O_RDONLY);
  const std::string header = device.read_at(0, kSubsystemOffset + kHeaderTextBytes);
  if (header.size() < kSubsystemOffset + kHeaderTextBytes) return std::nullopt;
  const auto text_at = [&](size_t offset) {
    const std::string field = header.substr(offset, kHeaderTextBytes);
    return field.substr(0, field.find('\0'));
  };
  if (!header.starts_with(kLuks2Magic) || text_at(kSubsystemOffset) != kSubsystem) return {};
  return EncryptedDevice{path, text_at(kLabelOffset), text_at(kUuidOffset)};
}

std::optional<EncryptedDevice> EncryptedDevice::under(const fs::path& mapped) {
  struct stat status{};
  if (stat(mapped.c_str(), &status) != 0 || !S_ISBLK(status.st_mode)) return std::nullopt;
  const fs::path node = BlockAttributes(status.st_rdev).directory();
  if (!fs::exists(node / "dm/name") || !read_file(node / "dm/name").starts_with(kMappedPrefix)) {
    return std::nullopt;
  }
  const fs::directory_iterator lower(node / "slaves");
  return lower == fs::directory_iterator() ? std::nullopt : at("/dev" / lower->path().filename());
}

EncryptedDevice EncryptedDevice::create(const fs::path& path, const Lockbox& lockbox,
                                        const std::string& passphrase) {
  // Nobody can guess a random passphrase, so slowing the guesses would only slow the boot.
  cryptsetup({"luksFormat", "--type=luks2", "--pbkdf=pbkdf2", "--pbkdf-force-iterations=1000",
              "--subsystem", kSubsystem, "--label", lockbox.osd_fsid, "--key-file=-", path},
             passphrase);
  const Json token{{"type", kSubsystem},
                   {"keyslots", Json::array()},
                   {"osd_id", lockbox.osd_id},
                   {"cluster_fsid", lockbox.cluster_fsid},
                   {"lockbox_secret", lockbox.secret}};
  cryptsetup({"token", "import", "--token-id=0", "--json-file=-", path}, token.dump());
  const std::optional<EncryptedDevice> made = at(path);
  if (!made) throw Error(EIO, "{} has no LUKS header after cryptsetup wrote one", path.string());
  made->open(passphrase);
  return *made;
}

fs::path EncryptedDevice::mapped() const { return "/dev/mapper/" + (kMappedPrefix + uuid); }

Lockbox EncryptedDevice::lockbox() const {
  const Json token = Json::parse(cryptsetup({"token", "export", "--token-id=0", path}));
  return {token.at("osd_id"), osd_fsid, token.at("cluster_fsid"), token.at("lockbox_secret")};
}

void EncryptedDevice::open(const std::string& passphrase) const {
  try {
    // The kernel's queues for encryption would add their delay to each commit.
    cryptsetup({"open", "--allow-discards", "--perf-no_read_workqueue", "--perf-no_write_workqueue",
                "--key-file=-", path, mapped().filename()},
               passphrase);
  } catch (const Error& error) {
    if (error.code() != ECHILD) throw;
    // The boot's unit and the device's own may both have come to it.
    try {
      wait_until("the volume", std::chrono::seconds(5), [&] { return fs::exists(mapped()); });
    } catch (const Error&) {
      throw Error(ECHILD, "cannot open {}: {}", path.string(), error.what());
    }
  }
}

void EncryptedDevice::grow() const {
  cryptsetup({"resize", "--key-file=-", mapped().filename()}, lockbox().passphrase());
}

void EncryptedDevice::erase() const {
  if (fs::exists(mapped())) cryptsetup({"close", mapped().filename()});
  cryptsetup({"erase", path});
  run({{"wipefs", "--all", "--quiet", path}});
}

std::string generate_passphrase() {
  std::array<unsigned char, 128> bytes{};
  if (getentropy(bytes.data(), bytes.size()) != 0) throw system_error(errno, "getentropy");
  std::string text;
  for (const unsigned char byte : bytes) text += fmt::format("{:02x}", byte);
  return text;
}

fs::path encrypt_like(const fs::path& directory, const fs::path& device) {
  std::optional<EncryptedDevice> sibling;
  for (const auto& entry : fs::directory_iterator(directory)) {
    if (!sibling && entry.path().filename().native().starts_with(kDataLink)) {
      sibling = EncryptedDevice::under(entry.path());
    }
  }
  if (!sibling || EncryptedDevice::under(device)) return device;
  const Lockbox lockbox = sibling->lockbox();
  if (const auto own = EncryptedDevice::at(device); own && own->osd_fsid == lockbox.osd_fsid) {
    if (!fs::exists(own->mapped())) own->open(lockbox.passphrase());
    return own->mapped();
  }
  const std::string passphrase = lockbox.passphrase();
  check_encryptable(*open_blank_device(device));
  return EncryptedDevice::create(device, lockbox, passphrase).mapped();
}

void check_encryptable(FileDevice& device) {
  if (device.host_managed()) {
    throw Error(ENOTSUP, "{} has zones, which the header of LUKS would shift", device.name());
  }
  if (!fs::is_block_file(device.name())) {
    throw Error(ENOTBLK, "{} is a file, and only block devices can be encrypted", device.name());
  }
  if (device.size_bytes() < kMinPreparedBytes + kHeaderBytes) {
    throw Error(ENOSPC, "{} is too small: with encryption, {} are needed", device.name(),
                format_size(kMinPreparedBytes + kHeaderBytes));
  }
}

}  // namespace tandem::tools
