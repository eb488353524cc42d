#include "cli/program.hpp"

#include <pty.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

namespace lissom {
namespace {

std::string shell_line(const ScratchFolder& folder, const std::string& before,
                       const std::string& arguments) {
  return "cd '" + folder.path().string() + "' || exit 99; " + before +
         " exec '" LISSOM_PROGRAM "' " + arguments;
}

/// Negative for a program that a signal killed.
int exit_status(int wait_status) {
  return WIFEXITED(wait_status) ? WEXITSTATUS(wait_status) : -WTERMSIG(wait_status);
}

}  // namespace

Program::Outcome Program::lissom(const std::string& arguments, const std::string& before) const {
  const std::string line = shell_line(scratch, before, ">.out 2>.err " + arguments);
  const int status = exit_status(std::system(line.c_str()));
  return {status, contents_of(scratch / ".out"), contents_of(scratch / ".err")};
}

Program::Outcome Program::interrupt_lissom(const std::string& arguments, int signal) const {
  const std::string line = shell_line(scratch, "export TERM=xterm;", arguments);
  int terminal = -1;
  const pid_t child = forkpty(&terminal, nullptr, nullptr, nullptr);
  if (child < 0) throw std::runtime_error("cannot open a terminal");
  if (child == 0) _exit(execl("/bin/sh", "sh", "-c", line.c_str(), nullptr));

  Outcome outcome;
  bool sent = false;
  std::array<char, 256> buffer{};
  for (ssize_t count = 0; (count = read(terminal, buffer.data(), buffer.size())) > 0;) {
    outcome.err.append(buffer.data(), count);
    if (!sent && outcome.err.find("[######") != std::string::npos) sent = kill(child, signal) == 0;
  }
  int wait_status = 0;
  waitpid(child, &wait_status, 0);
  close(terminal);
  outcome.status = exit_status(wait_status);
  return outcome;
}

void Program::prepare(const std::string& arguments) const {
  const Outcome outcome = lissom(arguments);
  if (outcome.status != 0) throw std::runtime_error(arguments + " failed: " + outcome.err);
}

std::map<std::string, std::string> Program::files_in(const std::string& folder) const {
  std::map<std::string, std::string> files;
  for (const std::string& name : names_in(scratch / folder)) {
    files[name] = contents_of(scratch / folder / name);
  }
  return files;
}

}  // namespace lissom
