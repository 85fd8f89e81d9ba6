# `tandem` looks for the plug-in in ../lib/tandemstore, so these are not the multiarch folders.
install(TARGETS tandem RUNTIME DESTINATION bin)
install(TARGETS tandemstore tandem_loader LIBRARY DESTINATION lib/tandemstore)
install(FILES tandem.8 DESTINATION share/man/man8)
install(FILES completion.sh DESTINATION share/bash-completion/completions RENAME tandem)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION share/doc/tandemstore)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/doc DESTINATION share/doc/tandemstore)

install(DIRECTORY ../monitoring DESTINATION share/tandemstore)
install(FILES 99-tandemstore.rules DESTINATION lib/udev/rules.d)

# The prefix is known only when installing.
foreach(unit tandem-activate.service tandem-activate@.service tandem-pools.service)
  install(CODE "
    set(units \"\${CMAKE_INSTALL_PREFIX}/lib/systemd/system\")
    configure_file(\"${CMAKE_CURRENT_SOURCE_DIR}/${unit}.in\" \"\$ENV{DESTDIR}\${units}/${unit}\" @ONLY)
    list(APPEND CMAKE_INSTALL_MANIFEST_FILES \"\${units}/${unit}\")")
endforeach()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME tandemstore)
set(CPACK_PACKAGE_CONTACT "The TandemStore developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Ceph object store for SSD primaries and HDD backups")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "TandemStore loads into the unmodified ceph-osd, beside BlueStore.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION admin)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Ceph changes its ABI even between point releases, so a package is for one upstream version and
# the distribution's updates of it. Only a Conflicts keeps dpkg from unpacking another.
string(REGEX MATCH "^(.*)\\.([0-9]+)$" matched ${CEPH_VERSION})
math(EXPR next "${CMAKE_MATCH_2} + 1")
set(too_new ${CMAKE_MATCH_1}.${next}~)
set(CPACK_DEBIAN_PACKAGE_RELEASE ceph${CEPH_VERSION})
set(CPACK_DEBIAN_PACKAGE_DEPENDS
  "ceph-osd (>= ${CEPH_VERSION}), ceph-osd (<< ${too_new}), ceph-base, ceph-common")
set(CPACK_DEBIAN_PACKAGE_CONFLICTS "ceph-osd (>= ${too_new})")
# For `tandem demo`, `tandem cluster`, `--dmcrypt` and `tandem batch`.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "ceph-mon, ceph-mgr, e2fsprogs, cryptsetup-bin, fdisk")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA postinst postrm prerm triggers)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_STRIP_FILES ON)
# So that the unit names /usr, and not where the package is put together.
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
include(CPack)
