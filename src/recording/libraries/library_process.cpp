#include "recording/libraries/library_process.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <utility>

namespace lissom {
namespace {

/// Takes the scripts from the socket. Python would look for modules in the current folder, which
/// may be a stranger's recording.
constexpr const char* kPythonStart = R"(import sys
sys.path[:] = filter(None, sys.path)
def take(): return sys.stdin.buffer.read(int.from_bytes(sys.stdin.buffer.read(8), "little"))
sources = dict(iter(lambda: (take().decode(), take()), ("", b"")))
exec(sources["lissom_start"]))";

std::string& preferred_python() {
  static std::string interpreter;
  return interpreter;
}

/// `make` puts one with all the libraries beside the program.
std::vector<std::string> python_interpreters() {
  if (const char* named = std::getenv("LISSOM_PYTHON"); named != nullptr && *named != 0) {
    return {named};
  }
  if (!preferred_python().empty()) return {preferred_python()};
  std::error_code ignored;
  const Path beside =
      std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path() / "readers/bin/python";
  if (beside.is_absolute() && std::filesystem::exists(beside, ignored)) return {beside, "python3"};
  return {"python3"};
}

/// It has a process group of its own, so that Ctrl-C reaches only Lissom, which then saves.
int spawn_python(const std::string& interpreter, int socket, pid_t& child) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, socket, STDIN_FILENO);
  for (const int output : {STDOUT_FILENO, STDERR_FILENO}) {
    posix_spawn_file_actions_addopen(&actions, output, "/dev/null", O_WRONLY, 0);
  }
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  std::array<std::string, 3> words{interpreter, "-c", kPythonStart};
  std::array<char*, 4> arguments{words[0].data(), words[1].data(), words[2].data(), nullptr};
  const int failure =
      posix_spawnp(&child, interpreter.c_str(), &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  return failure;
}

}  // namespace

void prefer_python(std::string interpreter) {
  preferred_python() = std::move(interpreter);
}

LibraryProcess::LibraryProcess(const LibraryFormat& format, const Path& input) {
  std::string failures;
  for (const std::string& interpreter : python_interpreters()) {
    const std::string failure = start(interpreter, format.script);
    if (failure.empty()) return;
    stop();
    failures += fmt::format("{}{}: {}", failures.empty() ? "" : "; ", interpreter, failure);
  }
  throw Error(
      fmt::format("{} is {}, which takes a Python with {} ({}). In Lissom's folder, run `make` for "
                  "the program, or `pip install '.[{}]'` for the package. Or name such a Python in "
                  "LISSOM_PYTHON.",
                  input.string(), format.name, format.packages, failures, format.extra));
}

std::string LibraryProcess::start(const std::string& interpreter, std::string_view script) {
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    return std::generic_category().message(errno);
  }
  socket_ = ends[0];
  const int failure = spawn_python(interpreter, ends[1], child_);
  ::close(ends[1]);
  if (failure != 0) {
    child_ = 0;
    return std::generic_category().message(failure);
  }
  for (const auto& [name, source] : library_scripts()) {
    send(name);
    send(source);
  }
  for (const Bytes word : {Bytes(), Bytes(), script}) send(word);
  try {
    receive();
  } catch (const Malformed& cause) {
    return is_running() ? cause.what() : "it does not start";
  }
  return {};
}

void LibraryProcess::stop() {
  if (socket_ >= 0) ::close(std::exchange(socket_, -1));
  if (child_ <= 0) return;
  ::kill(child_, SIGKILL);
  while (::waitpid(child_, nullptr, 0) < 0 && errno == EINTR) {
  }
  child_ = 0;
}

/// If the process has died, the next reply tells.
void LibraryProcess::send(Bytes bytes) const {
  const auto size = std::bit_cast<std::array<char, 8>>(std::uint64_t{bytes.size()});
  for (Bytes rest : {Bytes(size.data(), size.size()), bytes}) {
    while (!rest.empty()) {
      const ssize_t sent = ::send(socket_, rest.data(), rest.size(), MSG_NOSIGNAL);
      if (sent < 0 && errno != EINTR) return;
      rest.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(sent, 0)));
    }
  }
}

bool LibraryProcess::read_into(std::string& bytes) const {
  constexpr int kLongestSilenceMs = 300'000;
  for (std::size_t have = 0; have < bytes.size();) {
    pollfd waiting{socket_, POLLIN, 0};
    const int ready = ::poll(&waiting, 1, kLongestSilenceMs);
    const ssize_t got = ready > 0 ? ::read(socket_, &bytes[have], bytes.size() - have) : ready;
    if (got == 0 || (got < 0 && errno != EINTR)) return false;
    have += static_cast<std::size_t>(std::max<ssize_t>(got, 0));
  }
  return true;
}

LibraryReply LibraryProcess::receive() {
  constexpr char kDamage = 'd';
  std::string header(1 + sizeof(std::uint64_t), 0);
  LibraryReply reply;
  bool is_whole = is_running() && read_into(header);
  const auto size = load<std::uint64_t>(&header[1]);
  if (is_whole && size <= kMaxBlockBytes) {
    reply = {header[0], std::string(size, 0)};
    is_whole = read_into(reply.bytes);
  }
  if (!is_whole || size > kMaxBlockBytes) {
    stop();
    if (is_whole) throw TooLarge();
    throw Malformed("the library that reads it gave up");
  }
  if (reply.kind == kDamage) throw Malformed(reply.bytes);
  return reply;
}

}  // namespace lissom
