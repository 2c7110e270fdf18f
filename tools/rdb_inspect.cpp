#include "tools/cli/commands.hpp"

int main(int argc, char** argv) {
  return rdbkit::tools::run_process("rdb-inspect", rdbkit::tools::rdb_inspect_main, argc, argv);
}
