# The module finds `tandem` from where it is, so the build has it in the same place as the package.
set(module_folder share/ceph/mgr/tandemstore)
foreach(file __init__.py health.py module.py)
  configure_file(tandemstore/${file} ${PROJECT_BINARY_DIR}/${module_folder}/${file} COPYONLY)
  install(FILES tandemstore/${file} DESTINATION ${module_folder})
endforeach()
