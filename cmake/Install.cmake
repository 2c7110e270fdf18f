include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/rdbkit)
install(TARGETS rdbkit_core rdbkit_rdb rdbkit_aof EXPORT rdbkit)
install(TARGETS rdbkit_net rdbkit_jobs EXPORT rdbkitJobs)
install(DIRECTORY libcore/include/ rdb/include/ aof/include/ jobs/include/ TYPE INCLUDE)
install(EXPORT rdbkit NAMESPACE rdbkit:: FILE rdbkitTargets.cmake DESTINATION ${package_folder})
install(EXPORT rdbkitJobs NAMESPACE rdbkit:: FILE rdbkitJobsTargets.cmake
  DESTINATION ${package_folder})
write_basic_package_version_file(rdbkitConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/rdbkitConfig.cmake cmake/Dependencies.cmake
  ${rdbkit_BINARY_DIR}/rdbkitConfigVersion.cmake DESTINATION ${package_folder})
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)

# Each command prints its own manual page and completions, from its declared options.
function(rdbkit_install_generated command kind file_name destination)
  set(generated ${rdbkit_BINARY_DIR}/generated/${kind}/${file_name})
  file(MAKE_DIRECTORY ${rdbkit_BINARY_DIR}/generated/${kind})
  add_custom_command(OUTPUT ${generated} DEPENDS ${command}
    COMMAND ${command} --generate ${kind} > ${generated})
  add_custom_target(${command}-${kind} DEPENDS ${generated})
  add_dependencies(commands ${command}-${kind})
  install(FILES ${generated} DESTINATION ${destination})
endfunction()

add_custom_target(commands ALL)
get_property(commands GLOBAL PROPERTY rdbkit_executables_in_bin)
foreach(command IN LISTS commands)
  install(TARGETS ${command})
  rdbkit_install_generated(${command} man ${command}.1 ${CMAKE_INSTALL_MANDIR}/man1)
  rdbkit_install_generated(${command} bash ${command}
    ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
  rdbkit_install_generated(${command} zsh _${command} ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions)
endforeach()

set(CPACK_PACKAGE_CONTACT "The rdbkit authors")
set(CPACK_PACKAGE_DESCRIPTION
  "rdb-inspect, rdb-convert, aof-rewrite and cache-restore, with their C++ library.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
  "libarchive-dev, libboost-iostreams-dev, libbz2-dev, libfmt-dev, libisal-dev, liblua5.1-0-dev, \
liblz4-dev, liblzma-dev, libssl-dev, libxxhash-dev, libzstd-dev, lua-bitop-dev, lua-cjson-dev, \
pkg-config, zlib1g-dev")
include(CPack)
