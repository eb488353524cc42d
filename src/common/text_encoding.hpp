#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace lissom {

/// How a text file was saved: UTF-8 or UTF-16, with or without a byte-order mark.
struct TextEncoding {
  std::size_t mark_bytes = 0;
  std::size_t unit_bytes = 1;
  bool big_endian = false;
};

/// From a file's first three bytes. Without a mark, the first letter must be ASCII.
TextEncoding detect_text_encoding(std::string_view start);

/// Turns the no-break spaces and minus signs of typeset UTF-8 text into their ASCII forms.
void undo_typesetting(std::string& text);

/// The text itself if it is UTF-8. Otherwise each byte that is not is taken as Windows-1252.
std::string as_utf8(std::string_view text);

/// The same, with control characters spelt out as in "\x1b". Line feeds and tabs stay.
std::string printable(std::string_view text);

void append_utf8(std::string& text, char16_t code);

/// A whole file's text in UTF-8, not typeset, without marks at its ends and with a line feed to
/// each line. Nothing if it is broken UTF-16.
std::optional<std::string> decode_text(std::string bytes);

}  // namespace lissom
