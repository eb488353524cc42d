#pragma once

#include <map>
#include <string>
#include <vector>

#include "recording/writers/messages.hpp"

namespace lissom::writers {

/// Small, sound files of one format, for the damage tests and the fuzzer to start from.
struct Samples {
  std::string format;
  std::string file;  ///< The name that each is to have.
  std::vector<std::string> contents;
  std::map<std::string, std::string> beside = {};  ///< The rest of the recording, by name.
  std::string input = {};  ///< What is then opened. Empty for the folder of them all.
};

std::vector<Samples> samples_of_every_format();

/// Small messages, so that most of the damage hits lengths, counts and stamps.
std::vector<Event> small_clouds();

}  // namespace lissom::writers
