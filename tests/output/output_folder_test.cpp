#include "output/output_folder.hpp"

#include <gmock/gmock.h>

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
  EXPECT_THAT(names_in(scratch.path()), IsEmpty());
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
  for (const char* name : {"a.txt", "b.txt", "notes.txt", "parts/9.txt", ".lissom-partial/b.txt"}) {
    scratch.write(name, "old");
  }
  OutputFolder folder = open_folder(scratch.path(), true);
  folder.write("a.txt", "new");
  folder.write("parts/1.txt", "new");
  folder.commit();
  EXPECT_THAT(names_in(scratch.path()), ElementsAre("a.txt", "notes.txt", "parts"));
  EXPECT_THAT(names_in(scratch / "parts"), ElementsAre("1.txt"));
  EXPECT_EQ(contents_of(scratch / "a.txt"), "new");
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
