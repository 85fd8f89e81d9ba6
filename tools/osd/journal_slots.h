#pragma once

#include <filesystem>
#include <vector>

namespace tandem::tools {

// An SSD that is split for the journals of several HDDs. Each *slot* is a GPT partition of our own
// type. All are made at once, so the table never changes under a running OSD.
class JournalSlots {
 public:
  // Throws unless the SSD is blank or was split by us.
  explicit JournalSlots(std::filesystem::path ssd);

  const std::filesystem::path& ssd() const { return ssd_; }
  bool is_split() const { return !slots_.empty(); }
  // Those that no OSD has, with their sizes.
  std::vector<std::pair<std::filesystem::path, uint64_t>> free_slots() const;

  // The size of each of `count` slots. Throws if that is too small for a journal.
  uint64_t slot_bytes(uint32_t count) const;
  void split(uint32_t count);

 private:
  void read_table();

  std::filesystem::path ssd_;
  uint64_t bytes_ = 0;
  std::vector<std::filesystem::path> slots_;
};

}  // namespace tandem::tools
