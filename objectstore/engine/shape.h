#pragma once

#include <memory>

#include "objectstore/engine/media.h"
#include "objectstore/log/epoch_sink.h"
#include "objectstore/object/placer.h"
#include "objectstore/shingle/band_writer.h"
#include "objectstore/space/space.h"
#include "objectstore/volume/block_io.h"

// What a store's shape puts behind each seam. Reads and commits know only the seams.
namespace tandem::shape {

// For a shingled disk only.
BandWriter::Parts band_parts(Media& media, const PendingData& pending);
std::unique_ptr<EpochSink> make_sink(Media& media, const PendingData& pending);
std::unique_ptr<BlockIo> make_block_io(Media& media, const kv::Database& database);
std::unique_ptr<Placer> make_placer(Media& media);
std::unique_ptr<Space> make_space(Media& media, const Ledger& ledger, const kv::FileStore& files);
std::vector<Metadata::Follower*> followers(Media& media);

}  // namespace tandem::shape
