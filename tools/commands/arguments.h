#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tools/commands/commands.h"

namespace tandem::tools {

// A subcommand's options and operands. Each is bound to a variable, which parse() fills.
class Arguments {
 public:
  // `help` is printed above the list of options.
  explicit Arguments(std::string help) : help_(std::move(help)) {}

  void flag(const char* name, bool& target, const char* help);
  void text(const char* name, const char* placeholder, std::optional<std::string>& target,
            const char* help);
  void size(const char* name, std::optional<uint64_t>& target, const char* help);
  void repeated(const char* name, const char* placeholder, Words& target, const char* help);
  void count(const char* name, std::optional<uint32_t>& target, uint32_t least, uint32_t most,
             const char* help);
  // The next word that is not an option.
  void operand(std::optional<std::string>& target) { operands_.push_back(&target); }

  // Those that many commands have.
  void osd(std::optional<std::string>& target);  // A required operand.
  void client(std::string& target);
  void format(bool& json);
  void devices(Words& target);

  // False if it printed the help instead. Throws UsageError.
  bool parse(const Words& words) const;

 private:
  enum class Kind { flag, single, repeated };
  struct Option {
    Kind kind;
    const char* name;
    const char* placeholder;
    const char* help;
    std::function<void(const std::string&)> take;
  };

  std::string help_;
  std::vector<Option> options_;
  std::vector<std::optional<std::string>*> operands_;
  const std::optional<std::string>* osd_ = nullptr;
};

// Asks for the word 'yes' on standard input. Without it, throws an error with the text `refused`.
void confirm(std::string_view warning, std::string_view refused);

// Words of the form NAME=VALUE, as --set takes them. Throws UsageError.
std::map<std::string, std::string> parse_assignments(const Words& words);

}  // namespace tandem::tools
