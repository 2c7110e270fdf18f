find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
pkg_check_modules(rdbkit_lzf REQUIRED IMPORTED_TARGET liblzf)  # judges our own LZF code

add_library(test_support STATIC)
rdbkit_configure(test_support)
rdbkit_add_sources(test_support support/*.cpp)
target_link_libraries(test_support PUBLIC rdbkit::jobs GTest::gmock rapidcheck PkgConfig::rdbkit_lzf)

# One program for each folder of tests: libcore/io/*_test.cpp becomes libcore_io_tests.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
list(TRANSFORM sources REPLACE "/[^/]*$" "" OUTPUT_VARIABLE folders)
list(REMOVE_DUPLICATES folders)
if(NOT RDBKIT_BUILD_TOOLS)
  list(FILTER folders EXCLUDE REGEX "^tools")
endif()
foreach(folder IN LISTS folders)
  string(REPLACE "/" "_" name ${folder}_tests)
  add_executable(${name})
  rdbkit_configure(${name})
  rdbkit_add_sources(${name} ${folder}/*.cpp)
  target_compile_options(${name} PRIVATE -O0)  # optimising tests takes longer than it saves
  target_link_libraries(${name} PRIVATE test_support GTest::gmock_main)
  if(folder MATCHES "^tools")
    target_link_libraries(${name} PRIVATE rdbkit::tools)
  endif()
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1")
endforeach()

# Programs that the end-to-end tests drive.
file(GLOB drivers CONFIGURE_DEPENDS drivers/*.cpp)
foreach(driver IN LISTS drivers)
  rdbkit_executable(${driver} drivers rdbkit::jobs)
endforeach()

if(RDBKIT_BUILD_FUZZERS)
  add_subdirectory(fuzz)
endif()
