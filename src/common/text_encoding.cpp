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

/// Of the character at the start, or 0 if that is not UTF-8 (RFC 3629).
std::size_t utf8_bytes(std::string_view text) {
  const auto byte = [&](std::size_t at) { return static_cast<unsigned char>(text[at]); };
  const unsigned first = byte(0);
  if (first < 0x80) return 1;
  const std::size_t size = first < 0xE0 ? 2 : first < 0xF0 ? 3 : 4;
  if (first < 0xC2 || first > 0xF4 || text.size() < size) return 0;
  const unsigned least = first == 0xE0 ? 0xA0 : first == 0xF0 ? 0x90 : 0x80;
  const unsigned most = first == 0xED ? 0x9F : first == 0xF4 ? 0x8F : 0xBF;
  if (byte(1) < least || byte(1) > most) return 0;
  for (std::size_t at = 2; at < size; ++at) {
    if (byte(at) < 0x80 || byte(at) > 0xBF) return 0;
  }
  return size;
}

}  // namespace

void append_utf8(std::string& text, char16_t code) {
  const auto add = [&](unsigned byte) { text += static_cast<char>(byte); };
  const unsigned value = code >= 0xD800 && code < 0xE000 ? 0xFFFD : code;  // Half of a pair.
  if (value < 0x80) return add(value);
  if (value >= 0x800) add(0xE0 | value >> 12U);
  add(value >= 0x800 ? 0x80 | (value >> 6U & 0x3FU) : 0xC0 | value >> 6U);
  add(0x80 | (value & 0x3FU));
}

std::string as_utf8(std::string_view text) {
  constexpr std::u16string_view kFrom0x80 =
      u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(kFrom0x80.size() == 32);
  std::string result;
  while (!text.empty()) {
    const std::size_t size = utf8_bytes(text);
    const auto byte = static_cast<unsigned char>(text.front());
    result += text.substr(0, size);
    if (size == 0) append_utf8(result, byte < 0xA0 ? kFrom0x80[byte - 0x80] : byte);
    text.remove_prefix(std::max<std::size_t>(size, 1));
  }
  return result;
}

std::string printable(std::string_view text) {
  constexpr std::string_view kHexDigits = "0123456789abcdef";
  std::string result;
  for (const char letter : as_utf8(text)) {
    const auto byte = static_cast<unsigned char>(letter);
    const bool is_upper_control = result.ends_with('\xC2') && byte < 0xA0;
    if (is_upper_control) result.pop_back();
    if (is_upper_control || byte == 0x7F || (byte < 0x20 && letter != '\n' && letter != '\t')) {
      result += {'\\', 'x', kHexDigits[byte / 16], kHexDigits[byte % 16]};
    } else {
      result += letter;
    }
  }
  return result;
}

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
