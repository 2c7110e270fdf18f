#include "tools/cli/out_of_memory.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <new>
#include <string_view>

#include "libcore/base/address_space.hpp"
#include "libcore/base/bytes.hpp"
#include "tools/cli/exit_status.hpp"

namespace rdbkit::tools {
namespace {

/// Allocates nothing.
[[noreturn]] void exit_for_lack_of_memory(std::string_view program) {
  program.remove_prefix(program.rfind('/') + 1);
  for (const std::string_view piece : {program, {": "}, {out_of_memory_message()}, {"\n"}}) {
    if (::write(STDERR_FILENO, piece.data(), piece.size()) < 0) break;
  }
  std::_Exit(static_cast<int>(ExitStatus::system_failure));
}

/// Any reason to terminate other than memory is a fault in rdbkit.
[[noreturn]] void terminate_with_cause() {
  // With no memory left even for an exception, the runtime comes here without one.
  if (!std::current_exception() && errno == ENOMEM)
    exit_for_lack_of_memory(program_invocation_name);
  try {
    if (std::current_exception()) throw;
  } catch (const std::bad_alloc&) {
    exit_for_lack_of_memory(program_invocation_name);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", program_invocation_short_name, error.what());
  }
  std::abort();
}

/// jemalloc crashes if it cannot map its first 8 MiB, and static objects allocate before main().
void prepare_for_lack_of_memory(int argc, char** argv, char** /*environment*/) {
  if (!has_address_space(10 * mib)) exit_for_lack_of_memory(argc > 0 ? argv[0] : "");
  std::set_terminate(terminate_with_cause);
}

/// The loader calls what is in this section before it initialises any library.
[[gnu::used, gnu::section(".preinit_array")]] constexpr auto first_of_all =
    &prepare_for_lack_of_memory;

}  // namespace

const char* out_of_memory_message() {
  return "out of memory: the job needs more than this process may use";
}

}  // namespace rdbkit::tools
