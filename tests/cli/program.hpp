#pragma once

#include <gtest/gtest.h>

#include <map>
#include <string>

#include "support/scratch_folder.hpp"

namespace lissom {

/// Runs the real program in a scratch folder.
class Program : public testing::Test {
 protected:
  struct Outcome {
    int status = 0;
    std::string out;
    std::string err;
  };

  /// `arguments` and `before` are shell text, such as "run in -o out" and "ulimit -f 9;".
  [[nodiscard]] Outcome lissom(const std::string& arguments, const std::string& before = "") const;

  /// Runs on a terminal, and sends `signal` once the progress bar is a quarter full.
  /// All that the terminal showed is in `err`.
  [[nodiscard]] Outcome interrupt_lissom(const std::string& arguments, int signal) const;

  /// Runs a command that a test needs to work.
  void prepare(const std::string& arguments) const;

  /// The names and contents of the files in a folder.
  [[nodiscard]] std::map<std::string, std::string> files_in(const std::string& folder) const;

  ScratchFolder scratch;
};

}  // namespace lissom
