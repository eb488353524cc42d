#pragma once

#include <stdexcept>

namespace lissom {

/// A failure that the user can act on. The message names the file, the cause and the way out.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// An error in the command line or the settings.
class UsageError : public Error {
 public:
  using Error::Error;
};

}  // namespace lissom
