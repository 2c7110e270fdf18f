rdbkit_library(core */*.cpp)
target_link_libraries(rdbkit_core PRIVATE
  Boost::iostreams BZip2::BZip2 LibLZMA::LibLZMA ZLIB::ZLIB PkgConfig::rdbkit_zstd
  PkgConfig::rdbkit_lz4 PkgConfig::rdbkit_archive PkgConfig::rdbkit_isal PkgConfig::rdbkit_cjson
  PkgConfig::rdbkit_bitop PkgConfig::rdbkit_lua PkgConfig::rdbkit_xxhash ${CMAKE_DL_LIBS})
