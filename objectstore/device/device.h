#pragma once

// Programs for the first release include the public header by this name.
#include "objectstore/device.h"
