#pragma once

#include <filesystem>
#include <string>

/// What the name of an output says about it.
namespace rdbkit {

bool is_standard_output(const std::filesystem::path& path);

/// Whether it names a stream that the shell has opened. Writing adds to that, and replaces nothing.
bool is_open_stream(const std::filesystem::path& path);

/// Whether `inner` is `outer` or below it, however they are spelled. Neither needs to exist.
bool will_lie_within(const std::filesystem::path& inner, const std::filesystem::path& outer);

/// The first 64 KiB. Empty for anything but a regular file, since looking would consume a pipe.
std::string start_of_file(const std::filesystem::path& path);

/// How the name of every unfinished output starts. A process that is interrupted removes these.
inline constexpr const char* temporary_prefix = ".rdbkit-tmp-";
bool is_temporary_path(const std::filesystem::path& path);

}  // namespace rdbkit
