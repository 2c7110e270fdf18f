rdbkit_library(net *.cpp)
target_link_libraries(rdbkit_net PUBLIC rdbkit::core PRIVATE Boost::headers OpenSSL::SSL)
