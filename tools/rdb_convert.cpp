#include "tools/cli/commands.hpp"

int main(int argc, char** argv) {
  return rdbkit::tools::run_process("rdb-convert", rdbkit::tools::rdb_convert_main, argc, argv);
}
