#include "output/output_folder.hpp"

#include <gmock/gmock.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "common/error.hpp"
#include "support/message_of.hpp"
#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

OutputFolder open_folder(const std::filesystem::path& path, bool overwrite) {
  return {path, {"a.txt", "b.txt", "parts"}, overwrite};
}

TEST(OutputFolder, FilesAppearTogetherAtTheCommit) {
  const ScratchFolder scratch;
  OutputFolder folder = open_folder(scratch / "new/out/", false);
  EXPECT_THAT(names_in(scratch / "new/out"), IsEmpty());
  folder.write("a.txt", "first");
  folder.write("parts/1.txt", "second");
  EXPECT_FALSE(exists(scratch / "new/out/a.txt"));
  folder.commit();
  EXPECT_THAT(names_in(scratch / "new/out"), ElementsAre("a.txt", "parts"));
  EXPECT_EQ(contents_of(scratch / "new/out/parts/1.txt"), "second");
}

TEST(OutputFolder, WithoutACommitNothingChanges) {
  const ScratchFolder scratch;
  scratch.write("a.txt", "old");
  open_folder(scratch.path(), true).write("a.txt", "new");
  open_folder(scratch / "new/out", true).write("a.txt", "new");
  EXPECT_THAT(names_in(scratch.path()), ElementsAre("a.txt"));
  EXPECT_EQ(contents_of(scratch / "a.txt"), "old");
}

TEST(OutputFolder, OverwritingReplacesTheWholeSetAndSparesOtherFiles) {
  const ScratchFolder scratch;
  for (const char* name :
       {"a.txt", "b.txt", "notes.txt", "parts/9.txt", ".lissom-partial/new/b.txt"}) {
    scratch.write(name, kSignature);
  }
  OutputFolder folder = open_folder(scratch.path(), true);
  folder.write("a.txt", "new");
  folder.write("parts/1.txt", "new");
  folder.commit();
  EXPECT_THAT(names_in(scratch.path()), ElementsAre("a.txt", "notes.txt", "parts"));
  EXPECT_THAT(names_in(scratch / "parts"), ElementsAre("1.txt"));
  EXPECT_EQ(contents_of(scratch / "a.txt"), "new");
}

TEST(OutputFolder, OverwritingRemovesNoFileThatOthersWrote) {
  const ScratchFolder scratch;
  const auto foreign = {"b.txt", "parts/9.txt", "parts/more/9.txt"};
  for (const char* name : foreign) scratch.write(name, "mine");
  OutputFolder folder = open_folder(scratch.path(), true);
  folder.write("parts/1.txt", "new");
  folder.commit();
  for (const char* name : foreign) EXPECT_EQ(contents_of(scratch / name), "mine") << name;
  EXPECT_EQ(contents_of(scratch / "parts/1.txt"), "new");
}

/// Every file holds the set's number, and only odd sets have a b.txt.
void write_numbered_set(const std::filesystem::path& path, int number, int signal_pipe = -1) {
  OutputFolder folder = open_folder(path, true);
  const std::string text = std::string(kSignature) + std::to_string(number % 2);
  folder.write("a.txt", text);
  if (number % 2 == 1) folder.write("b.txt", text);
  folder.write("parts/1.txt", text);
  if (signal_pipe >= 0) close(signal_pipe);
  folder.commit();
}

void expect_one_whole_set(const ScratchFolder& scratch) {
  const std::string text = contents_of(scratch / "a.txt");
  ASSERT_THAT(text, testing::StartsWith(std::string(kSignature)));
  EXPECT_EQ(contents_of(scratch / "parts/1.txt"), text);
  EXPECT_EQ(contents_of(scratch / "b.txt"), text.ends_with('1') ? text : "");
}

TEST(OutputFolder, AKillDuringTheCommitLeavesOneSetOrTheOther) {
  const ScratchFolder scratch;
  write_numbered_set(scratch.path(), 0);
  for (int round = 0; round < 150; ++round) {
    const int number = exists(scratch / "b.txt") ? 0 : 1;
    std::array<int, 2> ends{};
    ASSERT_EQ(pipe(ends.data()), 0);
    const pid_t child = fork();
    ASSERT_GE(child, 0);
    if (child == 0) {
      write_numbered_set(scratch.path(), number, ends[1]);
      _exit(0);
    }
    close(ends[1]);
    char nothing = 0;
    ASSERT_EQ(read(ends[0], &nothing, 1), 0);  // The commit begins.
    close(ends[0]);
    usleep(8 * round);
    kill(child, SIGKILL);
    waitpid(child, nullptr, 0);

    expect_one_whole_set(scratch);
    const std::string shown = contents_of(scratch / "a.txt");
    open_folder(scratch.path(), true);
    expect_one_whole_set(scratch);
    EXPECT_EQ(contents_of(scratch / "a.txt"), shown);
    for (const std::string& name : names_in(scratch.path())) {
      ASSERT_FALSE(name.starts_with('.') || is_symlink(scratch / name)) << name;
    }
  }
}

TEST(OutputFolder, AnEarlierSetIsRefusedUnlessOverwriting) {
  const ScratchFolder scratch;
  scratch.write("b.txt", "old");
  EXPECT_THAT(message_of<UsageError>([&] { open_folder(scratch.path(), false); }),
              AllOf(HasSubstr("b.txt"), HasSubstr("--force")));
}

TEST(OutputFolder, APlaceThatCannotBeWrittenIsRefusedAtOnce) {
  const ScratchFolder scratch;
  const auto complaint = [&](const std::string& name) {
    return message_of<Error>([&] { open_folder(scratch / name, true); });
  };
  scratch.write("file", "");
  scratch.write("odd/a.txt/inner", "");
  EXPECT_THAT(complaint("file"), HasSubstr("is a file"));
  EXPECT_THAT(complaint("file/out"), HasSubstr("cannot write in"));
  EXPECT_THAT(complaint("odd"), HasSubstr("a.txt is a folder"));
  EXPECT_THAT(complaint("new/" + std::string(300, 'x')), HasSubstr("too long"));
  EXPECT_THAT(names_in(scratch.path()), ElementsAre("file", "odd"));
}

TEST(OutputFile, AFullDiskIsReportedEvenForAShortFile) {
  const auto write_to_full_disk = [] {
    OutputFile file("/dev/full", "out/map.ply");
    file.write("ply");
    file.close();
  };
  EXPECT_THAT(message_of<Error>(write_to_full_disk),
              AllOf(HasSubstr("out/map.ply"), HasSubstr("Free some space")));
}

}  // namespace
}  // namespace lissom
