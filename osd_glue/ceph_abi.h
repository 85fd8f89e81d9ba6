#pragma once

// The declarations of the Ceph release that this build is for.
#include "osd_glue/pacific/context.h"
#include "osd_glue/pacific/names.h"
#include "osd_glue/pacific/object_store.h"
#include "osd_glue/pacific/services.h"
#include "osd_glue/pacific/transaction.h"
