add_library(tandem_objectstore STATIC
  admin/census.cc
  admin/check.cc
  admin/derived.cc
  admin/format.cc
  admin/layout_plan.cc
  admin/osd_directory.cc
  admin/owner_index_check.cc
  admin/owners.cc
  admin/refit.cc
  admin/settings.cc
  array/array.cc
  array/array_read.cc
  array/array_recovery.cc
  array/array_sink.cc
  array/array_storage.cc
  array/array_write.cc
  array/log_index.cc
  array/members.cc
  array/mirrored_record.cc
  array/missed_zones.cc
  array/parity_commit.cc
  array/stripe_allocator.cc
  array/stripe_buffer.cc
  background/band_cleaner.cc
  background/band_contents.cc
  background/band_move.cc
  background/cache_keeper.cc
  background/cache_writer.cc
  background/checkpointer.cc
  background/cleaner.cc
  background/compactor.cc
  background/compression_batch.cc
  background/compressor.cc
  background/discarder.cc
  background/flood.cc
  background/home_writer.cc
  background/move_batch.cc
  background/move_plan.cc
  background/owner_sums.cc
  background/pacer.cc
  background/put_off_regions.cc
  background/reaper.cc
  background/rebuilder.cc
  background/region_compression.cc
  background/region_move.cc
  background/reopener.cc
  background/replayer.cc
  background/replayer_sweep.cc
  background/rests.cc
  background/stray_list.cc
  base/compressor_library.cc
  base/keys.cc
  base/lock_table.cc
  base/object_id.cc
  base/transaction.cc
  cache/cache_map.cc
  cache/cached_block_io.cc
  cache/dirty_units.cc
  cache/slot_sums.cc
  cache/ssd_cache.cc
  device/arm.cc
  device/block_attributes.cc
  device/chunk_io.cc
  device/device_set.cc
  device/file_device.cc
  device/io_batch.cc
  device/kernel_driver.cc
  device/kernel_zones.cc
  device/label.cc
  device/roster.cc
  device/signature.cc
  device/striped_device.cc
  device/twin_record.cc
  engine/core.cc
  engine/crew.cc
  engine/footprint.cc
  engine/media.cc
  engine/room_maker.cc
  engine/shape.cc
  engine/status.cc
  engine/store.cc
  engine/submitter.cc
  journal/journal.cc
  journal/journal_cache.cc
  journal/journal_edit.cc
  journal/packed_regions.cc
  journal/range_index.cc
  log/acknowledger.cc
  log/commit_log.cc
  log/commit_log_checkpoint.cc
  log/commit_log_write.cc
  log/dirty_logs.cc
  log/epoch.cc
  log/epoch_format.cc
  log/frames.cc
  log/log_layout.cc
  log/log_map.cc
  log/log_scanner.cc
  log/log_space.cc
  log/log_swap.cc
  log/metadata.cc
  log/parity_work.cc
  log/plain_sink.cc
  log/record.cc
  log/record_codec.cc
  log/recovery.cc
  object/applier.cc
  object/blob.cc
  object/blob_read.cc
  object/block_map.cc
  object/collections.cc
  object/compression_policies.cc
  object/data_read.cc
  object/draft.cc
  object/flash_placer.cc
  object/home_placer.cc
  object/journal_read.cc
  object/object_data.cc
  object/object_data_compression.cc
  object/object_edit.cc
  object/omap_garbage.cc
  object/onode.cc
  object/owner_index.cc
  object/read_ahead.cc
  object/reader.cc
  object/region_layout.cc
  object/section.cc
  object/tile_set.cc
  object/volume_read.cc
  shingle/band_map.cc
  shingle/band_writer.cc
  shingle/shingled_disk.cc
  space/ledger.cc
  space/share_table.cc
  space/space.cc
  space/space_map.cc
  space/volume_storage.cc
  space/zone_allocator.cc
  volume/block_cache.cc
  volume/block_io.cc
  volume/volume.cc
)
target_link_libraries(tandem_objectstore PUBLIC tandem_ec tandem_kv
  PRIVATE ${BLKID_LIBRARY} ${ISAL_LIBRARY} ${URING_LIBRARY}
    ${LZ4_LIBRARY} ${SNAPPY_LIBRARY} ${ZLIB_LIBRARY} ${ZSTD_LIBRARY})

# A header that has moved can still be included by the path that a release gave it.
set(forwarders ${CMAKE_CURRENT_BINARY_DIR}/forwarders)
target_include_directories(tandem_objectstore INTERFACE ${forwarders})
function(forward_header released present)
  file(CONFIGURE OUTPUT ${forwarders}/objectstore/${released}
    CONTENT "#include \"objectstore/${present}\"\n")
endfunction()
forward_header(array/chunk_io.h device/chunk_io.h)
forward_header(array/geometry.h device/array_geometry.h)
forward_header(array/parity_work.h log/parity_work.h)
forward_header(array/rebuilder.h background/rebuilder.h)
forward_header(array/reopener.h background/reopener.h)
forward_header(array/roster.h device/roster.h)
forward_header(budget.h base/budget.h)
forward_header(cache/cache_edit.h log/cache_edit.h)
forward_header(cache/cache_keeper.h background/cache_keeper.h)
forward_header(cache/cache_write.h background/cache_writer.h)
forward_header(check/census.h admin/census.h)
forward_header(check/derived.h admin/derived.h)
forward_header(check/findings.h admin/findings.h)
forward_header(core.h engine/core.h)
forward_header(counters.h base/counters.h)
forward_header(health.h base/health.h)
forward_header(keys.h base/keys.h)
forward_header(layout_plan.h admin/layout_plan.h)
forward_header(log/checkpointer.h background/checkpointer.h)
forward_header(media.h engine/media.h)
forward_header(object/lock_table.h base/lock_table.h)
forward_header(object/placement.h object/home_placer.h)
forward_header(replay/home_write.h background/home_writer.h)
forward_header(replay/pacer.h background/pacer.h)
forward_header(replay/region_move.h background/region_move.h)
forward_header(replay/replayer.h background/replayer.h)
forward_header(space/bitmap.h base/bitmap.h)
forward_header(space/discarder.h background/discarder.h)
forward_header(status.h engine/status.h)
forward_header(submitter.h engine/submitter.h)

tandem_test(objectstore_test
  SOURCES
    admin/format_test.cc
    admin/settings_test.cc
    background/rests_test.cc
    base/lock_table_test.cc
    cache/cache_map_test.cc
    device/arm_test.cc
    device/block_attributes_test.cc
    device/io_batch_test.cc
    device/kernel_driver_test.cc
    device/striped_device_test.cc
    journal/journal_cache_test.cc
    journal/packed_regions_test.cc
    journal/range_index_test.cc
    log/gathering_test.cc
    space/zone_allocator_test.cc
  LIBRARIES tandem_objectstore tandem_sim)
