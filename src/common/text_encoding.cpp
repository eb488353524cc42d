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
  undo_typesetting(text);
  return text;
}

}  // namespace

void undo_typesetting(std::string& text) {
  constexpr std::string_view kNoBreakSpace = "\u00A0";
  constexpr std::string_view kMinusSign = "\u2212";
  std::size_t kept = 0;
  for (std::string_view rest = text; !rest.empty(); ++kept) {
    const bool is_space = rest.starts_with(kNoBreakSpace);
    const bool is_minus = rest.starts_with(kMinusSign);
    text[kept] = is_space ? ' ' : is_minus ? '-' : rest.front();
    rest.remove_prefix(is_space ? kNoBreakSpace.size() : is_minus ? kMinusSign.size() : 1);
  }
  text.resize(kept);
}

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
