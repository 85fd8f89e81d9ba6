# `tandem` looks for the plug-in in ../lib/tandemstore, so these are not the multiarch folders.
install(TARGETS tandem RUNTIME DESTINATION bin)
install(TARGETS tandemstore tandem_loader LIBRARY DESTINATION lib/tandemstore)
install(FILES tandem.8 DESTINATION share/man/man8)
install(FILES completion.sh DESTINATION share/bash-completion/completions RENAME tandem)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION share/doc/tandemstore)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/doc DESTINATION share/doc/tandemstore)

# The prefix is known only when installing.
install(CODE "
  set(units \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/lib/systemd/system\")
  configure_file(\"${CMAKE_CURRENT_SOURCE_DIR}/tandem-activate.service.in\"
                 \"\${units}/tandem-activate.service\" @ONLY)
  list(APPEND CMAKE_INSTALL_MANIFEST_FILES
       \"\${CMAKE_INSTALL_PREFIX}/lib/systemd/system/tandem-activate.service\")")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME tandemstore)
set(CPACK_PACKAGE_CONTACT "The TandemStore developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Ceph object store for SSD primaries and HDD backups")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "TandemStore loads into the unmodified ceph-osd, beside BlueStore.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION admin)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The upper bound keeps an upgrade of Ceph from leaving these OSDs unable to start.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "ceph-osd (>= 16.2), ceph-osd (<< 17), ceph-base, ceph-common")
# For `tandem demo` and `tandem cluster`.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "ceph-mon, ceph-mgr, e2fsprogs")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
  ${CMAKE_CURRENT_SOURCE_DIR}/postinst ${CMAKE_CURRENT_SOURCE_DIR}/postrm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_STRIP_FILES ON)
# So that the unit names /usr, and not where the package is put together.
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
include(CPack)
