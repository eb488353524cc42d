#include "cli/entry.hpp"

int main(int argc, char** argv) {
  return lissom::cli::run_program(argc, argv);
}
