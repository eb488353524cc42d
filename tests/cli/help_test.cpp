#include <gmock/gmock.h>

#include <cstdlib>
#include <iterator>
#include <sstream>

#include "cli/commands.hpp"
#include "cli/program.hpp"

namespace lissom {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::IsSupersetOf;
using Words = std::vector<std::string>;

Words words_in(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
}

/// The commands below "Examples:", without their comments and redirections.
std::vector<Words> examples_in(const std::string& help) {
  std::istringstream lines(help.substr(help.find("\nExamples:\n")));
  std::vector<Words> examples;
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("  lissom "))
      examples.push_back(words_in(line.substr(0, line.find_first_of("#>"))));
  }
  return examples;
}

void parse_example(const Words& example) {
  std::vector<const char*> words;
  for (const std::string& word : example) words.push_back(word.c_str());
  cli::parse_command_line(static_cast<int>(words.size()), words.data());
}

class Help : public Program {
 protected:
  Help() { scratch.write("completion", lissom("completion bash").out); }

  /// What Bash offers for the last of these words.
  [[nodiscard]] Words offers(const std::string& words) const {
    scratch.write("press-tab", "source completion; COMP_WORDS=(lissom " + words + R"()
        COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _lissom; echo "${COMPREPLY[@]}" >offers)");
    EXPECT_EQ(std::system(("cd '" + scratch.path().string() + "' && bash press-tab").c_str()), 0);
    return words_in(contents_of(scratch / "offers"));
  }
};

TEST_F(Help, EveryCommandHasExamplesThatItAccepts) {
  Words commands = offers("''");
  ASSERT_THAT(commands, IsSupersetOf({"run", "export", "live", "batch", "completion"}));
  commands.emplace_back();
  for (const std::string& command : commands) {
    const std::vector<Words> examples = examples_in(lissom(command + " --help").out);
    EXPECT_THAT(examples, testing::Not(IsEmpty())) << command;
    for (const Words& example : examples) {
      EXPECT_TRUE(command.empty() || example[1] == command) << command;
      if (command == "batch") continue;  // The Python package parses those.
      EXPECT_NO_THROW(parse_example(example)) << testing::PrintToString(example);
    }
  }
}

TEST_F(Help, BashCompletesCommandsOptionsChoicesAndSettings) {
  EXPECT_THAT(offers("ex"), ElementsAre("export"));
  EXPECT_THAT(offers("--v"), ElementsAre("--version"));
  EXPECT_THAT(offers("run walk --res"), ElementsAre("--resolution", "--resume"));
  EXPECT_THAT(offers("merge --res"), ElementsAre("--resolution"));
  EXPECT_THAT(offers("simulate --scanner ''"), ElementsAre("multi-beam", "line"));
  EXPECT_THAT(offers("run --set lidar.to"), ElementsAre("lidar.topic="));
  EXPECT_THAT(offers("completion f"), ElementsAre("fish"));
  EXPECT_THAT(offers("run wa"), IsEmpty()) << "Bash then offers files";
}

TEST_F(Help, AnUnknownShellIsRefusedWithThoseThatAreKnown) {
  const Outcome outcome = lissom("completion csh");
  EXPECT_EQ(outcome.status, 2);
  EXPECT_THAT(outcome.err, testing::HasSubstr("bash,zsh,fish"));
}

}  // namespace
}  // namespace lissom
