#pragma once

#include <cmath>
#include <cstdint>

#include "geometry/pose.hpp"

// Four numbers at a time, in the vector registers that every x86-64 and ARM64 processor has.
// A formula that is a template on `Real` serves both for one float and for Floats.

namespace lissom {

constexpr int kLanes = 4;
using Floats = float __attribute__((vector_size(kLanes * sizeof(float))));
/// Also what a comparison of Floats gives: −1 where it holds, otherwise 0.
using Integers = std::int32_t __attribute__((vector_size(kLanes * sizeof(std::int32_t))));

template <typename Real>
constexpr Real squared(Real value) {
  return value * value;
}

/// The values of `value(lane)`.
template <typename Function>
[[gnu::always_inline]] inline Floats gather(Function value) {
  return Floats{value(0), value(1), value(2), value(3)};
}

inline Floats as_lanes(const Vector3f& vector) {
  return Floats{vector.x(), vector.y(), vector.z()};
}

/// The first three lanes.
inline Vector3f as_eigen(Floats lanes) {
  return {lanes[0], lanes[1], lanes[2]};
}

inline Integers round_down(Floats values) {
  const Integers toward_zero = __builtin_convertvector(values, Integers);
  return toward_zero + (values < __builtin_convertvector(toward_zero, Floats));
}

inline float sum(Floats values) {
  return (values[0] + values[2]) + (values[1] + values[3]);
}

inline float root(float value) {
  return std::sqrt(value);
}
inline Floats root(Floats values) {
  return gather([&](int lane) { return std::sqrt(values[lane]); });
}

template <typename Real>
Real at_least(Real value, float low) {
  return value > low ? value : low;
}
template <typename Real>
Real clamped(Real value, float low, float high) {
  return at_least<Real>(value < high ? value : high, low);
}

/// A vector in space. Unlike Eigen's, it can hold lanes, and it stays in registers.
template <typename Real>
struct Xyz {
  Real x{};
  Real y{};
  Real z{};

  friend Xyz operator+(const Xyz& a, const Xyz& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
  friend Xyz operator-(const Xyz& a, const Xyz& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
  friend Xyz operator*(Real scale, const Xyz& a) { return {scale * a.x, scale * a.y, scale * a.z}; }
  friend Real dot(const Xyz& a, const Xyz& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
  friend Xyz cross(const Xyz& a, const Xyz& b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
  }
  friend Real squared_norm(const Xyz& a) { return dot(a, a); }
  friend Xyz unit(const Xyz& a) { return (1 / root(dot(a, a))) * a; }
  Xyz& operator+=(const Xyz& other) { return *this = *this + other; }
};

using Float3 = Xyz<float>;
using Floats3 = Xyz<Floats>;

inline Vector3f as_eigen(const Float3& vector) {
  return {vector.x, vector.y, vector.z};
}
inline Float3 as_float3(const Vector3f& vector) {
  return {vector.x(), vector.y(), vector.z()};
}
inline Floats as_lanes(const Float3& vector) {
  return Floats{vector.x, vector.y, vector.z};
}

template <typename Function>
[[gnu::always_inline]] inline Floats3 gather3(Function value) {
  const Float3 a = value(0);
  const Float3 b = value(1);
  const Float3 c = value(2);
  const Float3 d = value(3);
  return {Floats{a.x, b.x, c.x, d.x}, Floats{a.y, b.y, c.y, d.y}, Floats{a.z, b.z, c.z, d.z}};
}

inline Floats3 in_every_lane(const Float3& vector) {
  return gather3([&](int /*lane*/) { return vector; });
}
inline Float3 lane_of(const Floats3& vectors, int lane) {
  return {vectors.x[lane], vectors.y[lane], vectors.z[lane]};
}
inline Float3 sum(const Floats3& vectors) {
  return {sum(vectors.x), sum(vectors.y), sum(vectors.z)};
}

}  // namespace lissom
