# Sets CEPH_RELEASE and CEPH_VERSION from the installed ceph-osd: one build serves one release.
set(CEPH_RELEASES pacific reef tentacle)

find_program(CEPH_OSD ceph-osd REQUIRED)
execute_process(COMMAND ${CEPH_OSD} --version OUTPUT_VARIABLE banner COMMAND_ERROR_IS_FATAL ANY)
if(NOT banner MATCHES "ceph version ([0-9]+\\.[0-9]+\\.[0-9]+).*\\) ([a-z]+) \\(")
  message(FATAL_ERROR "${CEPH_OSD} --version names no release: ${banner}")
endif()
set(CEPH_RELEASE ${CMAKE_MATCH_2})
set(CEPH_VERSION ${CMAKE_MATCH_1} PARENT_SCOPE)
if(NOT CEPH_RELEASE IN_LIST CEPH_RELEASES)
  list(JOIN CEPH_RELEASES ", " known)
  message(FATAL_ERROR "${CEPH_OSD} is of the release ${CEPH_RELEASE}. TandemStore knows ${known}.")
endif()

# What links tandem_RELEASE finds that release's folder as osd_glue/release.
foreach(release IN LISTS CEPH_RELEASES)
  set(root ${CMAKE_CURRENT_BINARY_DIR}/${release})
  file(MAKE_DIRECTORY ${root}/osd_glue)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${release} ${root}/osd_glue/release SYMBOLIC)
  add_library(tandem_${release} INTERFACE)
  target_include_directories(tandem_${release} INTERFACE ${root})
endforeach()
add_library(tandem_release ALIAS tandem_${CEPH_RELEASE})
