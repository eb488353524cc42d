#include "survey/point_matching.hpp"

#include <algorithm>
#include <complex>
#include <numbers>
#include <numeric>

namespace lissom::survey {
namespace {

using Complex = std::complex<double>;
using Pair = Matching::Pair;

/// Each point is paired with so many of its nearest, and a hypothesis ends after so many misses in
/// a row.
constexpr std::size_t kPairedNeighbours = 24;
constexpr int kMostMisses = 30;
/// How far GNSS may put a sighting from its point, and turn it.
constexpr double kGuessReachM = 12;
constexpr double kGuessTurnRad = 0.3;
/// With a guess, the heading is known as well as from two points this far apart.
constexpr double kGuessSpanM = 20;

Complex level_of(const Vector3& point) {
  return {point.x(), point.y()};
}

class Matcher {
 public:
  Matcher(std::span<const Vector3> points, std::span<const Sighting> sightings,
          const MatchingTerms& terms)
      : points_(points), sightings_(sightings), terms_(terms), by_x_(sightings.size()) {
    std::iota(by_x_.begin(), by_x_.end(), 0);
    std::ranges::sort(by_x_, {}, [&](std::size_t i) { return place(i).x(); });
    Eigen::AlignedBox3d bounds;
    for (std::size_t i = 0; i < sightings.size(); ++i) {
      bounds.extend(place(i));
      const auto& point = sightings[i].point;
      if (point && std::ranges::count(known_, *point, &Pair::point) == 0)
        known_.push_back({*point, i});
      for (std::size_t j = 0; j < sightings.size(); ++j) {
        if (i != j && !sightings[j].point)
          spans_.push_back({std::abs(level_of(place(i) - place(j))), i, j});
      }
    }
    std::ranges::sort(spans_, {}, &Span::length_m);
    // Sightings lie along a route, and not all over an area.
    constexpr double kAreaPerExtentM = 8;
    area_each_m2_ =
        kAreaPerExtentM * (1 + bounds.diagonal().norm()) / static_cast<double>(sightings.size());
  }

  Matching match() {
    if (known_.size() >= 2) {
      grow(known_, order_from(points_[known_[0].point]));
      return {best_.pairs, best_.score};
    }
    for (std::size_t i = 0; i < points_.size(); ++i) {
      if (known_.empty() || known_[0].point == i) try_from(i);
    }
    const bool is_ambiguous = has_rival();
    const auto count = best_.pairs.size();
    const bool is_vouched = count > 0 && (terms_.points_from_sightings
                                              ? guess_miss_m(best_.pairs[0]) < 3 * terms_.base_m
                                              : !known_.empty() && count > 1);
    const bool is_significant =
        count >= 3 && best_.score > 1 + std::log(static_cast<double>(tried_.size()));
    if (!is_vouched && !is_significant) return {known_};
    return {is_ambiguous ? known_ : best_.pairs, best_.score, is_ambiguous};
  }

 private:
  struct Span {
    double length_m = 0;
    std::size_t from = 0;
    std::size_t to = 0;
  };
  /// Takes a point's level position to a sighting's.
  struct Fit {
    Complex turn;
    Complex shift;
    double score = -HUGE_VAL;
  };
  struct Hypothesis : Fit {
    std::vector<Pair> pairs = {};
  };

  [[nodiscard]] const Vector3& place(std::size_t sighting) const {
    return sightings_[sighting].position;
  }
  [[nodiscard]] double guess_miss_m(const Pair& pair) const {
    return std::abs(
        level_of(*terms_.points_from_sightings * place(pair.sighting) - points_[pair.point]));
  }
  [[nodiscard]] Complex guessed_turn() const {
    return std::conj(
        level_of(terms_.points_from_sightings.value_or(Pose()).rotation * Vector3::UnitX()));
  }
  [[nodiscard]] Eigen::Array2d tolerance_m(double distance_m) const {
    return terms_.base_m + distance_m * Eigen::Array2d(terms_.level_share, terms_.height_share);
  }

  [[nodiscard]] std::vector<std::size_t> order_from(const Vector3& origin) const {
    std::vector<std::size_t> order(points_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {},
                             [&](std::size_t i) { return (points_[i] - origin).squaredNorm(); });
    return order;
  }

  void try_from(std::size_t first) {
    const std::vector<std::size_t> order = order_from(points_[first]);
    const auto may_be = [&](const Pair& pair) {
      return (known_.empty() || pair.point != first || pair == known_[0]) &&
             (!terms_.points_from_sightings || guess_miss_m(pair) < kGuessReachM);
    };
    for (std::size_t i = 0; terms_.points_from_sightings && i < sightings_.size(); ++i) {
      if (may_be({first, i})) grow({{first, i}}, order);
    }
    for (const std::size_t second :
         std::span(order).first(std::min(order.size(), kPairedNeighbours))) {
      const Vector3 step = points_[second] - points_[first];
      const double length_m = std::abs(level_of(step));
      const Eigen::Array2d slack_m = tolerance_m(step.norm());
      if (length_m < 2 * slack_m[0]) continue;
      for (auto span = std::ranges::lower_bound(spans_, length_m - slack_m[0], {}, &Span::length_m);
           span != spans_.end() && span->length_m < length_m + slack_m[0]; ++span) {
        const std::vector<Pair> seed{{first, span->from}, {second, span->to}};
        const auto is_best = [&](const Pair& pair) {
          return std::ranges::count(best_.pairs, pair) > 0;
        };
        if (std::abs((place(span->to) - place(span->from) - step).z()) > slack_m[1] ||
            !std::ranges::all_of(seed, may_be))
          continue;
        if (best_.pairs.size() > kPairedNeighbours && std::ranges::all_of(seed, is_best)) continue;
        grow(seed, order);
      }
    }
  }

  [[nodiscard]] Fit fit_of(std::span<const Pair> pairs) const {
    Complex from;
    Complex to;
    for (const auto& [point, sighting] : pairs) {
      from += level_of(points_[point]) / static_cast<double>(pairs.size());
      to += level_of(place(sighting)) / static_cast<double>(pairs.size());
    }
    Complex turn = 1e-6 * guessed_turn();
    for (const auto& [point, sighting] : pairs)
      turn += (level_of(place(sighting)) - to) * std::conj(level_of(points_[point]) - from);
    turn /= std::abs(turn);
    return {turn, to - turn * from};
  }

  struct Prediction {
    Vector3 position;
    Eigen::Array2d slack_m;

    /// In squared tolerances.
    [[nodiscard]] double miss(const Vector3& seen) const {
      return std::norm(level_of(seen - position)) / (slack_m[0] * slack_m[0]) +
             std::pow((seen - position).z() / slack_m[1], 2);
    }
  };
  /// From the nearest point that is matched.
  [[nodiscard]] Prediction predict(std::size_t point, std::span<const Pair> pairs,
                                   const Complex& turn, double span_m) const {
    const Pair& nearest = *std::ranges::min_element(pairs, {}, [&](const Pair& pair) {
      return (points_[pair.point] - points_[point]).squaredNorm();
    });
    const Vector3 step = points_[point] - points_[nearest.point];
    const Complex turned = turn * level_of(step);
    return {place(nearest.sighting) + Vector3(turned.real(), turned.imag(), step.z()),
            tolerance_m(step.norm()) * Eigen::Array2d(1 + step.norm() / span_m, 1)};
  }

  void grow(std::vector<Pair> pairs, std::span<const std::size_t> order) {
    // A tolerance is three standard deviations.
    constexpr double kSigmasSquared = 9;
    Fit fit = fit_of(pairs);
    const auto span_to = [&](const Pair& pair) {
      return std::abs(level_of(points_[pair.point] - points_[pairs[0].point]));
    };
    double span_m =
        pairs.size() == 1 ? kGuessSpanM : std::max(terms_.base_m, span_to(pairs.back()));
    double score = 0;
    for (std::size_t i = 1; i < pairs.size(); ++i)
      score -= kSigmasSquared / 2 *
               predict(pairs[i].point, std::span(pairs).first(1), fit.turn, HUGE_VAL)
                   .miss(place(pairs[i].sighting));
    if (terms_.points_from_sightings && known_.size() < 2) {
      if (std::abs(std::arg(fit.turn * std::conj(guessed_turn()))) > kGuessTurnRad) return;
      score -= 2 * std::log1p(guess_miss_m(pairs[0]) / terms_.base_m);
    }
    int misses = 0;
    for (const std::size_t point : order) {
      if (std::ranges::count(pairs, point, &Pair::point) > 0) continue;
      const Prediction expected = predict(point, pairs, fit.turn, span_m);
      const std::optional<std::size_t> seen = nearest_free(expected, pairs);
      if (!seen && ++misses > kMostMisses) break;
      if (!seen) continue;
      misses = 0;
      score += std::max(0.0, std::log(area_each_m2_ * kSigmasSquared /
                                      (2 * std::numbers::pi * std::pow(expected.slack_m[0], 2))) -
                                 kSigmasSquared / 2 * expected.miss(place(*seen)));
      pairs.push_back({point, *seen});
      span_m = std::max(span_m, span_to(pairs.back()));
      fit = fit_of(pairs);
    }
    fit.score = score;
    tried_.push_back(fit);
    if (score > best_.score) best_ = {fit, std::move(pairs)};
  }

  [[nodiscard]] std::optional<std::size_t> nearest_free(const Prediction& expected,
                                                        std::span<const Pair> taken) const {
    std::optional<std::size_t> best;
    double least = 1;
    const auto x_of = [&](std::size_t i) { return place(i).x(); };
    for (auto i =
             std::ranges::lower_bound(by_x_, expected.position.x() - expected.slack_m[0], {}, x_of);
         i != by_x_.end() && x_of(*i) < expected.position.x() + expected.slack_m[0]; ++i) {
      const double miss = expected.miss(place(*i));
      if (miss >= least || sightings_[*i].point ||
          std::ranges::count(taken, *i, &Pair::sighting) > 0)
        continue;
      least = miss;
      best = *i;
    }
    return best;
  }

  /// One that puts the points elsewhere, and is nearly as likely.
  [[nodiscard]] bool has_rival() const {
    constexpr double kLeastLead = 3;
    return std::ranges::any_of(tried_, [&](const Fit& other) {
      return other.score > best_.score - kLeastLead &&
             std::ranges::any_of(best_.pairs, [&](const Pair& pair) {
               const Vector3& point = points_[pair.point];
               return std::abs((other.turn - best_.turn) * level_of(point) + other.shift -
                               best_.shift) >
                      4 * tolerance_m((point - points_[best_.pairs[0].point]).norm())[0];
             });
    });
  }

  std::span<const Vector3> points_;
  std::span<const Sighting> sightings_;
  MatchingTerms terms_;
  std::vector<std::size_t> by_x_;
  std::vector<Span> spans_;
  std::vector<Pair> known_;
  double area_each_m2_ = 0;
  std::vector<Fit> tried_;
  Hypothesis best_;
};

}  // namespace

Matching match_points(std::span<const Vector3> points, std::span<const Sighting> sightings,
                      const MatchingTerms& terms) {
  return sightings.empty() ? Matching() : Matcher(points, sightings, terms).match();
}

}  // namespace lissom::survey
