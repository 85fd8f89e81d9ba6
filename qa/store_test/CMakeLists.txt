# Ceph's ceph_test_objectstore asks only for its own stores. With this loader it gets TandemStore
# for the one that no case treats specially.
tandem_loader(kstore_loader)
target_sources(kstore_loader PRIVATE devices.c)
target_compile_definitions(kstore_loader PRIVATE TANDEM_STORE_TYPE="kstore")
