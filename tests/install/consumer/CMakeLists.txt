# Another project that uses rdbkit: installed, or fetched if RDBKIT_GIT_URL is set.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

if(RDBKIT_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(rdbkit GIT_REPOSITORY ${RDBKIT_GIT_URL} GIT_TAG ${RDBKIT_GIT_TAG})
  FetchContent_MakeAvailable(rdbkit)
else()
  find_package(rdbkit 1.0 REQUIRED)
endif()

# The test puts a sample here, and one source for each public header.
file(GLOB sources *.cpp)
add_executable(consumer ${sources})
target_link_libraries(consumer PRIVATE rdbkit::aof)
