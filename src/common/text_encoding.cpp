#include "common/text_encoding.hpp"

#include <iconv.h>

#include <algorithm>
#include <cstdint>
#include <utility>

namespace lissom {
namespace {

/// Old Windows tools end a file with Ctrl-Z, and old Macs a line with a lone carriage return.
std::string with_plain_lines(std::string text) {
  text.resize(std::min(text.size(), text.find('\x1A')));
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  return text;
}

}  // namespace

TextEncoding detect_text_encoding(std::string_view start) {
  if (start.starts_with("\xEF\xBB\xBF")) return {3, 1, false};
  if (start.starts_with("\xFF\xFE")) return {2, 2, false};
  if (start.starts_with("\xFE\xFF")) return {2, 2, true};
  if (start.size() >= 2 && (start[0] == 0) != (start[1] == 0)) return {0, 2, start[0] == 0};
  return {};
}

std::optional<std::string> decode_text(std::string bytes) {
  const TextEncoding encoding = detect_text_encoding(bytes);
  bytes.erase(0, encoding.mark_bytes);
  if (encoding.unit_bytes == 1) return with_plain_lines(std::move(bytes));

  iconv_t converter = iconv_open("UTF-8", encoding.big_endian ? "UTF-16BE" : "UTF-16LE");
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text(2 * bytes.size(), '\0');  // Two bytes become at most three.
  char* from = bytes.data();
  char* to = text.data();
  std::size_t unread = bytes.size();
  std::size_t room = text.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  if (unread > 0) return std::nullopt;
  return with_plain_lines(text.substr(0, text.size() - room));
}

}  // namespace lissom
