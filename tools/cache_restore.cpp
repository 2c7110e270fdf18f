#include "tools/cli/commands.hpp"

int main(int argc, char** argv) {
  return rdbkit::tools::run_process("cache-restore", rdbkit::tools::cache_restore_main, argc, argv);
}
