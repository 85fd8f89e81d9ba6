// libFuzzer's entry for one group of decoders. Each input goes to all of them.
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "qa/fuzz/decoders.h"

// Puts a valid input for each decoder in the corpus, which is the last argument.
extern "C" int LLVMFuzzerInitialize(const int* argc, char*** argv) {
  const std::filesystem::path corpus = (*argv)[*argc - 1];
  for (const auto& codec : tandem::fuzz::codecs()) {
    if (codec.group == TANDEM_FUZZ_GROUP && is_directory(corpus)) {
      std::ofstream(corpus / codec.name) << codec.sample();
    }
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  for (const auto& codec : tandem::fuzz::codecs()) {
    if (codec.group == TANDEM_FUZZ_GROUP)
      accepts(codec, {reinterpret_cast<const char*>(data), size});
  }
  return 0;
}
