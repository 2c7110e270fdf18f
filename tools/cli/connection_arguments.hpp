#pragma once

#include <filesystem>

#include "rdbkit/connection.hpp"
#include "rdbkit/source.hpp"
#include "tools/cli/command_line.hpp"

namespace rdbkit::tools {

/// What the options say about reaching live servers.
struct ConnectionArguments {
  /// For a target, and for a source as far as nothing below says otherwise.
  ConnectionOptions common;
  bool asks_for_password = false;
  std::filesystem::path source_authorities;
  std::filesystem::path source_certificate;
  std::filesystem::path source_private_key;
};

void declare_connection_options(Command& command, ConnectionArguments& given, LiveOptions& live);

/// Fills in `given.common` from the environment, and asks for a password if that is wanted.
void take_passwords(ConnectionArguments& given, const Sources& sources);

/// `common`, with what is given for the source alone.
ConnectionOptions connection_for_source(const ConnectionArguments& given);

}  // namespace rdbkit::tools
