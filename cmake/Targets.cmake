include(GNUInstallDirs)

if(RDBKIT_JEMALLOC AND NOT RDBKIT_SANITIZE)
  pkg_check_modules(rdbkit_jemalloc REQUIRED IMPORTED_TARGET jemalloc)
endif()

# Applies the project's language level, warnings and sanitizers to a target.
function(rdbkit_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF UNITY_BUILD_MODE GROUP)
  target_include_directories(${target} PRIVATE ${rdbkit_SOURCE_DIR})
  target_link_libraries(${target} PRIVATE fmt::fmt Threads::Threads)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion -Wno-missing-field-initializers
    -Wnon-virtual-dtor $<$<BOOL:${RDBKIT_WERROR}>:-Werror>)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    target_compile_options(${target} PRIVATE
      -Wno-restrict             # false inside std::string (GCC bug 105329)
      -Wno-maybe-uninitialized  # false inside std::optional (GCC bug 80635)
      -Wno-subobject-linkage    # takes the sources of a unity build for headers
      -Wno-psabi)
  endif()
  if(RDBKIT_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=${RDBKIT_SANITIZE} -fno-sanitize-recover=all)
    target_link_options(${target} PRIVATE -fsanitize=${RDBKIT_SANITIZE})
  endif()
endfunction()

# Adds the sources matching the globs to a target. A unity build compiles each folder as one
# unit, so file-local names must be unique within their folder.
function(rdbkit_add_sources target)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  target_sources(${target} PRIVATE ${sources})
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# One static library for a top-level folder, known to users as rdbkit::<name>.
function(rdbkit_library name)
  add_library(rdbkit_${name} STATIC)
  add_library(rdbkit::${name} ALIAS rdbkit_${name})
  rdbkit_configure(rdbkit_${name})
  rdbkit_add_sources(rdbkit_${name} ${ARGN})
  set_target_properties(rdbkit_${name} PROPERTIES EXPORT_NAME ${name})
  target_include_directories(rdbkit_${name} PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endfunction()

# One executable from one source: rdb_inspect.cpp becomes <folder>/rdb-inspect.
# Only executables link jemalloc, because it replaces malloc for the whole process.
function(rdbkit_executable source folder)
  cmake_path(GET source STEM stem)
  string(REPLACE "_" "-" name ${stem})
  add_executable(${name} ${source})
  rdbkit_configure(${name})
  target_link_libraries(${name} PRIVATE ${ARGN})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${rdbkit_BINARY_DIR}/${folder})
  set_property(GLOBAL APPEND PROPERTY rdbkit_executables_in_${folder} ${name})
  if(TARGET PkgConfig::rdbkit_jemalloc)
    target_link_libraries(${name} PRIVATE
      -Wl,--push-state,--no-as-needed PkgConfig::rdbkit_jemalloc -Wl,--pop-state)
  endif()
endfunction()
