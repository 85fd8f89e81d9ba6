#pragma once

#include <stdexcept>
#include <string>
#include <vector>

// The subcommands. Each takes the words after its name, and throws on failure.
// A new one also needs a row in main.cc.
namespace tandem::tools {

using Words = std::vector<std::string>;

void prepare_command(const Words& words);
void batch_command(const Words& words);
void activate_command(const Words& words);
void list_command(const Words& words);
void status_command(const Words& words);
void pool_command(const Words& words);
void attach_command(const Words& words);
void detach_command(const Words& words);
void grow_command(const Words& words);
void zap_command(const Words& words);
void replace_command(const Words& words);
void run_command(const Words& words);
void check_command(const Words& words);
void settings_command(const Words& words);
void cache_command(const Words& words);
void cluster_command(const Words& words);
void demo_command(const Words& words);

// The command line is wrong. It ends the program with status 2 and a pointer to --help.
struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline bool asks_for_help(const std::string& word) { return word == "--help" || word == "-h"; }

}  // namespace tandem::tools
