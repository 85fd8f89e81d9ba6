#pragma once

#include "kv/base/error.h"
#include "objectstore/addresses.h"

namespace tandem {

// How far the epochs have come. Each passes these stages in this order, and no epoch passes one
// before an earlier epoch does.
struct Progress {
  Sequence begun = 0;      // It takes commits, or has done so.
  Sequence durable = 0;    // It and all before it are written.
  Sequence delivered = 0;  // The listener has its completions, and its data has left memory.
  Sequence settled = 0;    // The devices say that it is durable, so recovery checks it no more.

  // The newest epoch that holds a commit. Those after it are empty, and are only there to settle
  // it.
  Sequence last_commit = 0;
  // The highest watermark in a sealed epoch's header. It settles once that epoch is durable.
  Sequence announced = 0;

  void check() const {
    TANDEM_ASSERT(settled <= delivered && delivered <= durable && durable <= begun);
    TANDEM_ASSERT(last_commit <= begun && announced <= durable);
  }
};

}  // namespace tandem
