include(${CMAKE_CURRENT_LIST_DIR}/Dependencies.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/rdbkitTargets.cmake)

# Only rdbkit::jobs needs OpenSSL, so a program that uses the engine alone builds without it.
find_package(OpenSSL 3 QUIET)
if(OpenSSL_FOUND)
  include(${CMAKE_CURRENT_LIST_DIR}/rdbkitJobsTargets.cmake)
elseif("jobs" IN_LIST rdbkit_FIND_COMPONENTS AND rdbkit_FIND_REQUIRED_jobs)
  set(rdbkit_FOUND FALSE)
  set(rdbkit_NOT_FOUND_MESSAGE "rdbkit::jobs needs OpenSSL 3 (on Debian: libssl-dev)")
endif()
