#pragma once

#include "osd_glue/pacific/write_reader.h"
