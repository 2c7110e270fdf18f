# What the libraries link. The installed package configuration includes this file too.
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt 9 REQUIRED)
find_package(Boost 1.74 REQUIRED COMPONENTS iostreams)
pkg_check_modules(rdbkit_zstd REQUIRED IMPORTED_TARGET libzstd)
pkg_check_modules(rdbkit_isal REQUIRED IMPORTED_TARGET libisal)
pkg_search_module(rdbkit_lua REQUIRED IMPORTED_TARGET lua5.1 lua-5.1 lua51)
pkg_check_modules(rdbkit_xxhash REQUIRED IMPORTED_TARGET libxxhash)
