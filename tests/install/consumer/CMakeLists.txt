# Another project that uses rdbkit: installed, or fetched if RDBKIT_GIT_URL is set.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

if(RDBKIT_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(rdbkit GIT_REPOSITORY ${RDBKIT_GIT_URL} GIT_TAG ${RDBKIT_GIT_TAG})
  FetchContent_MakeAvailable(rdbkit)
else()
  find_package(rdbkit 1.0 REQUIRED ${COMPONENTS})
endif()

# The test puts its programs here. Each links the one target LIBRARY and nothing else.
file(GLOB programs *.cpp)
foreach(program IN LISTS programs)
  cmake_path(GET program STEM name)
  add_executable(${name} ${program})
  target_link_libraries(${name} PRIVATE ${LIBRARY})
  target_compile_options(${name} PRIVATE ${WARNINGS})
endforeach()
