#include "tools/commands/arguments.h"

#include <algorithm>
#include <boost/program_options.hpp>
#include <iostream>

#include "kv/base/error.h"
#include "kv/base/number.h"
#include "kv/base/size.h"

namespace tandem::tools {

namespace po = boost::program_options;

void Arguments::flag(const char* name, bool& target, const char* help) {
  options_.push_back({Kind::flag, name, "", help, [&target](const auto&) { target = true; }});
}

void Arguments::text(const char* name, const char* placeholder, std::optional<std::string>& target,
                     const char* help) {
  options_.push_back(
      {Kind::single, name, placeholder, help, [&target](const auto& word) { target = word; }});
}

void Arguments::size(const char* name, std::optional<uint64_t>& target, const char* help) {
  options_.push_back({Kind::single, name, "SIZE", help,
                      [&target](const auto& word) { target = parse_size(word); }});
}

void Arguments::repeated(const char* name, const char* placeholder, Words& target,
                         const char* help) {
  options_.push_back({Kind::repeated, name, placeholder, help,
                      [&target](const auto& word) { target.push_back(word); }});
}

void Arguments::count(const char* name, std::optional<uint32_t>& target, uint32_t least,
                      uint32_t most, const char* help) {
  options_.push_back({Kind::single, name, "N", help, [&target, least, most](const auto& word) {
                        target = number_in(word, least, most);
                        if (!target)
                          throw Error(EINVAL, "'{}' is not a number from {} to {}", word, least,
                                      most);
                      }});
}

void Arguments::osd(std::optional<std::string>& target) {
  operand(target);
  osd_ = &target;
}

void Arguments::client(std::string& target) {
  target = "client.admin";
  options_.push_back({Kind::single, "name", "CLIENT",
                      "the Ceph user to act as (default: client.admin)",
                      [&target](const auto& word) { target = word; }});
}

void Arguments::format(bool& json) {
  options_.push_back(
      {Kind::single, "format", "text|json", "(default: text)", [&json](const auto& word) {
         if (word != "text" && word != "json")
           throw Error(EINVAL, "'{}' is neither text nor json", word);
         json = word == "json";
       }});
}

void Arguments::devices(Words& target) {
  repeated("device", "DEV", target,
           "look at these only, which may be files (default: all block devices)");
}

bool Arguments::parse(const Words& words) const {
  po::options_description description("Options", /*line_length=*/100);
  for (const Option& option : options_) {
    if (option.kind == Kind::flag) {
      description.add_options()(option.name, option.help);
    } else {
      description.add_options()(
          option.name, po::value<std::string>()->value_name(option.placeholder), option.help);
    }
  }
  description.add_options()("help,h", "show this help");
  if (std::any_of(words.begin(), std::find(words.begin(), words.end(), "--"), asks_for_help)) {
    std::cout << help_ << '\n' << description;
    return false;
  }

  std::vector<po::option> parsed;
  try {
    // No abbreviations: a script that used one would break when an option is added.
    const int style = po::command_line_style::unix_style ^ po::command_line_style::allow_guessing;
    parsed = po::command_line_parser(words).options(description).style(style).run().options;
  } catch (const po::error& error) {
    throw UsageError(error.what());
  }

  for (const po::option& given : parsed) {
    if (given.position_key < 0) continue;
    if (static_cast<size_t>(given.position_key) >= operands_.size()) {
      throw UsageError(fmt::format("unexpected argument '{}'", given.value[0]));
    }
    if (given.value[0].empty()) throw UsageError("an argument is empty");
    *operands_[given.position_key] = given.value[0];
  }
  for (const Option& option : options_) {
    int count = 0;
    for (const po::option& given : parsed) {
      if (given.string_key != option.name) continue;
      if (++count > 1 && option.kind != Kind::repeated) {
        throw UsageError(fmt::format("--{} is given more than once", option.name));
      }
      try {
        option.take(given.value.empty() ? "" : given.value[0]);
      } catch (const Error& error) {
        throw UsageError(fmt::format("--{}: {}", option.name, error.what()));
      }
    }
  }
  if (osd_ && !*osd_) throw UsageError("the OSD's directory is required, or its id");
  return true;
}

void confirm(std::string_view warning, std::string_view refused) {
  fmt::print(stderr, "{} Type 'yes' to go on: ", warning);
  std::string answer;
  std::getline(std::cin, answer);
  if (answer != "yes") throw Error(ECANCELED, "{}", refused);
}

std::map<std::string, std::string> parse_assignments(const Words& words) {
  std::map<std::string, std::string> values;
  for (const std::string& word : words) {
    const size_t equals = word.find('=');
    if (equals == std::string::npos) throw UsageError("--set takes NAME=VALUE, not '" + word + "'");
    if (!values.emplace(word.substr(0, equals), word.substr(equals + 1)).second) {
      throw UsageError(word.substr(0, equals) + " is set twice");
    }
  }
  return values;
}

}  // namespace tandem::tools
