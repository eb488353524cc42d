#pragma once

// __builtin_shufflevector, which GCC has only from version 12 on.

#if !__has_builtin(__builtin_shufflevector)

#include <type_traits>

template <typename Vector, typename... Index>
[[gnu::always_inline]] inline auto __builtin_shufflevector(const Vector& a, const Vector& b,
                                                           Index... index) {
  using Lane = std::remove_cvref_t<decltype(a[0])>;
  using Result [[gnu::vector_size(sizeof(Lane) * sizeof...(Index))]] = Lane;
  constexpr int kCount = sizeof(Vector) / sizeof(Lane);
  return Result{(index < kCount ? a : b)[index % kCount]...};
}

#endif
