#include "tools/cli/commands.hpp"

int main(int argc, char** argv) {
  return rdbkit::tools::run_process("aof-rewrite", rdbkit::tools::aof_rewrite_main, argc, argv);
}
