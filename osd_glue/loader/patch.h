#pragma once

#include <stdbool.h>
#include <stddef.h>

// Changes bytes of the running program's code. Returns false and sets errno if it cannot.
bool tandem_patch_code(void* address, const void* bytes, size_t length);
