#pragma once

#include <cstdint>

// TCP ports on 127.0.0.1.
namespace tandem::tools {

// One that is free now and that the kernel does not hand out by itself.
uint16_t pick_port();

bool is_free(uint16_t port);
bool is_listening(uint16_t port);

}  // namespace tandem::tools
