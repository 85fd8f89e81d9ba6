#pragma once

#include <nlohmann/json.hpp>
#include <string>

namespace tandem::tools {

using Json = nlohmann::json;

// Parses the reply to a command, and gives null for none. For the commands whose replies we read,
// it throws unless all that we read is there and of its type, and says what is not.
Json parse_reply(const std::string& command, const std::string& reply);

}  // namespace tandem::tools
