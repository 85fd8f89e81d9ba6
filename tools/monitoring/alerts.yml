# Alert rules for Prometheus. doc/monitoring.md says how to load them, and doc/faults.md what to do.
groups:
  - name: tandemstore
    rules:
      - alert: TandemStoreDataLost
        expr: ceph_health_detail{name="TANDEM_DATA_LOST"} == 1
        labels: {severity: critical}
        annotations:
          summary: "A copy has lost blocks"
          description: >-
            'ceph health detail' names the OSD. Deep-scrub its PGs, and repair the inconsistent ones.

      - alert: TandemStoreReadErrors
        expr: increase(ceph_tandemstore_damaged_reads[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.ceph_daemon }} has read damaged data"
          description: >-
            A read failed, or failed its checksum, in the last hour. Check the devices of this OSD.

      - alert: TandemStoreArrayDegraded
        expr: ceph_tandemstore_members_missing > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.ceph_daemon }} lacks a device of its array"
          description: >-
            Run 'tandem replace' on its host.

      - alert: TandemStoreCacheFailed
        expr: ceph_tandemstore_cache_failed == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.ceph_daemon }} does without its SSD cache"
          description: >-
            Keep it running until 'tandem status' shows nothing dirty, and then replace the SSD.

      - alert: TandemStoreJournalFull
        expr: ceph_tandemstore_journal_fill_percent > 90
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The journal of {{ $labels.ceph_daemon }} stays full"
          description: >-
            Writes come faster than its HDD takes them, and are slowed. Nothing is at risk.

      - alert: TandemStoreMetadataSpilled
        expr: ceph_tandemstore_metadata_spilled_bytes > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.ceph_daemon }} has metadata on its HDD"
          description: >-
            It has outgrown the journal device. Nothing is at risk, but the OSD is slower.

      - alert: TandemStorePoolMisplaced
        expr: ceph_health_detail{name="TANDEMSTORE_POOL_MISPLACED"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A hybrid pool is not placed as it should be"
          description: >-
            'ceph health detail' says what is wrong with it, and what to do.

      - alert: TandemStoreKeeperFailed
        expr: ceph_health_detail{name="TANDEMSTORE_KEEPER_FAILED"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Hybrid pools are not being looked after"
          description: >-
            New OSDs do not get their roles. 'ceph health detail' has the cause.
