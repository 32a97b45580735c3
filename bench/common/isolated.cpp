#include "common/isolated.hpp"

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstring>
#include <stdexcept>
#include <string>

namespace bench {
namespace {

// Sends a line for each figure and exits with 0, or sends a message and exits with 1.
[[noreturn]] void answer(const std::function<Figures()>& measure, int channel) {
  try {
    dprintf(channel, "%s", text_of(measure()).c_str());
    _exit(0);
  } catch (const std::exception& error) {
    dprintf(channel, "%s", error.what());
    _exit(1);
  }
}

// The figures that a child process writes to its channel. `child_does` must not return.
Figures from_child(const std::function<void(int channel)>& child_does) {
  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0) throw std::runtime_error("cannot open a pipe");
  std::fflush(nullptr);
  const pid_t child = fork();
  if (child == 0) child_does(ends[1]);
  close(ends[1]);
  std::string text;
  std::array<char, 4096> buffer{};
  for (ssize_t got = 0; (got = read(ends[0], buffer.data(), buffer.size())) > 0;) {
    text.append(buffer.data(), got);
  }
  close(ends[0]);
  int status = 0;
  if (child < 0 || waitpid(child, &status, 0) < 0) throw std::runtime_error("cannot fork");
  if (WIFSIGNALED(status)) throw std::runtime_error(strsignal(WTERMSIG(status)));
  if (status != 0 || text.empty()) throw std::runtime_error(text.empty() ? "no result" : text);
  return figures_in(text);
}

}  // namespace

Figures isolated(const std::function<Figures()>& measure) {
  return from_child([&](int channel) { answer(measure, channel); });
}

Figures figures_of_program(std::vector<std::string> command) {
  std::vector<char*> words(command.size() + 1);
  for (std::size_t i = 0; i < command.size(); ++i) words[i] = command[i].data();
  return from_child([&](int channel) {
    if (dup2(channel, STDOUT_FILENO) >= 0) execv(words[0], words.data());
    dprintf(channel, "cannot run %s", words[0]);
    _exit(1);
  });
}

double peak_megabytes() {
#ifdef __APPLE__
  constexpr double unit = 1e-6;
#else
  constexpr double unit = 1024e-6;
#endif
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return unit * static_cast<double>(usage.ru_maxrss);
}

}  // namespace bench
