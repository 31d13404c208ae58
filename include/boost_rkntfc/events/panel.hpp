#pragma once

#include <boost_rkntfc/core/scalar.hpp>
#include <boost_rkntfc/simd/pack.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

BOOST_RKNTFC_BEGIN_NAMESPACE
namespace detail {

/// A stretch of a step, with a function's values at its Chebyshev points. Places in a step are
/// fractions of it, from 0 to 1.
template <class T>
struct panel {
    static constexpr std::size_t degree = 16;
    /// A function that varies by less than this part of its size is taken as constant, since what
    /// is left is commonly the solution's own error.
    static constexpr double flat = 1e-6;

    T from, to;
    std::array<T, degree + 1> values;

    static T fraction(std::size_t j) { return static_cast<T>(rule().nodes[j]); }

    [[nodiscard]] T place(std::size_t j) const {
        return j == degree ? to : T(from + (to - from) * fraction(j));
    }

    [[nodiscard]] T largest() const {
        T found = 0;
        for (const T& value : values)
            found = std::max(found, magnitude(value));
        return found;
    }

    /// Whether the values show every change of sign. The polynomial through them must resolve the
    /// function, and between each two points it must be too far from zero, or too steep, to cross
    /// and come back.
    [[nodiscard]] bool shows_all_roots(const T& noise, const T& rounding) const {
        const T scale = largest();
        const double round_off =
            sum_round_off * std::max(static_cast<double>(epsilon<T>()), epsilon<double>());
        std::array<double, degree + 1> g{};
        for (std::size_t j = 0; j <= degree && scale > 0; ++j)
            g[j] = static_cast<double>(values[j] / scale);
        const shape found = analyse([&](std::size_t j) { return g[j]; });
        const double blur = scale > 0 ? static_cast<double>(rounding / scale) : 0;
        if (found.variation <= std::max({flat, round_off, blur}))
            return true;
        // What is unresolved must also be small beside the function where that is least, as it is
        // at a small target near the start of a long flight.
        double least = 1;
        for (std::size_t j = 0; j <= degree; ++j)
            least = magnitude(values[j]) > noise ? std::min(least, std::abs(g[j])) : least;

        if (found.tail >
            std::max({std::min(resolved * found.variation, least / degree), round_off, blur}))
            return false;
        if (2 * found.slope > found.bend)
            return true;
        // In the angle of the points, `bend` bounds the second derivative.
        const double turn = spacing * spacing * found.bend;
        // A dip between two points that is within the rounding is no pair of roots.
        if (turn / 8 <= blur)
            return true;
        for (std::size_t j = 0; j < degree; ++j) {
            const bool is_far =
                g[j] * g[j + 1] > 0 && std::min(std::abs(g[j]), std::abs(g[j + 1])) > turn / 8;
            if (!is_far && !(std::abs(g[j + 1] - g[j]) > turn))
                return false;
        }
        return true;
    }

    /// A quick test for the common case: the polynomial through the values resolves the function,
    /// and cannot get from its middle value on this side to zero. It fails on what is not finite.
    [[nodiscard]] BOOST_RKNTFC_INLINE bool stays_on(int side) const {
        const auto g = [&](std::size_t j) { return static_cast<double>(values[j]); };
        const shape found = analyse(g);
        const double least = side * g(degree / 2) - found.reach;
        return least > 0 && (found.variation <= flat * least ||
                             found.tail <= std::min(resolved * found.variation, least / degree));
    }

private:
    static constexpr double spacing = 3.141592653589793 / degree;
    /// The last coefficients over all of them, for a resolved function. A kink leaves some 1e-2.
    static constexpr double resolved = 1e-3;

    /// In epsilons: what rounding leaves in a sum of the coefficients.
    static constexpr int sum_round_off = 64;

    /// The coefficients after the constant one, by parity: lane n has c_(2n + 1), or c_(2n + 2).
    using half = simd::pack<double, degree / 2>;

    struct chebyshev_rule {
        std::array<double, degree + 1> nodes;
        /// Value j's shares in the coefficients. Its mirror image has the same but for the sign.
        std::array<half, degree / 2 + 1> odd, even;
    };

    static const chebyshev_rule& rule() {
        static const chebyshev_rule instance = [] {
            chebyshev_rule made{};
            const auto share = [](std::size_t j, std::size_t k) {
                return (j % (degree / 2) == 0 ? 1.0 : 2.0) * (k == degree ? 0.5 : 1.0) / degree *
                       std::cos(spacing * static_cast<double>(j * k));
            };
            for (std::size_t j = 0; j <= degree; ++j)
                made.nodes[j] =
                    j == degree / 2 ? 0.5 : (1 - std::cos(spacing * static_cast<double>(j))) / 2;
            for (std::size_t j = 0; j <= degree / 2; ++j) {
                made.odd[j] = half::generate([&](std::size_t n) { return share(j, 2 * n + 1); });
                made.even[j] = half::generate([&](std::size_t n) { return share(j, 2 * n + 2); });
            }
            return made;
        }();
        return instance;
    }

    /// Sums of the sizes of the Chebyshev coefficients c_k after the constant one: all, the last
    /// four, the first alone, and all times k^2. The last bounds the change from the middle
    /// value.
    struct shape {
        double variation, tail, slope, bend, reach;
    };

    template <class Value>
    BOOST_RKNTFC_INLINE static shape analyse(Value g) {
        const chebyshev_rule& known = rule();
        half odd = 0;
        half even = 0;
        BOOST_RKNTFC_UNROLL
        for (std::size_t j = 0; j <= degree / 2; ++j) {
            odd += known.odd[j] * (g(j) - g(degree - j));
            even += known.even[j] * (g(j) + g(degree - j));
        }
        odd = abs(odd);
        even = abs(even);
        const half k = half::generate([](std::size_t n) { return static_cast<double>(2 * n + 1); });
        const half both = odd + even;
        return {lane_sum(both), both[degree / 2 - 2] + both[degree / 2 - 1], odd[0],
                lane_sum(k * k * odd + (k + 1) * (k + 1) * even), lane_sum(both + even)};
    }
};

/// Halves panels until their values show all roots of `g(place)`, and calls `read(place, value)` on
/// those values in order. The work follows the function's own detail, and is bounded if it has
/// jumps or noise.
template <class T, class Function, class Rounding, class Read>
class panel_walk {
public:
    /// Values up to `noise` count as zero, and detail up to `rounding(place)` is not followed.
    panel_walk(Function g, Rounding rounding, Read read, const T& noise)
        : g_(g), rounding_(rounding), read_(read), noise_(noise) {}

    void walk(const panel<T>& whole) {
        constexpr std::size_t degree = panel<T>::degree;
        bool is_done = unresolved_ >= most_unresolved || whole.largest() <= noise_ ||
                       whole.shows_all_roots(noise_, 0) || is_blurred(whole);
        if (!is_done &&
            whole.to - whole.from <= narrowest * epsilon<T>() * (whole.to + epsilon<T>())) {
            ++unresolved_;
            is_done = true;
        }
        if (is_done) {
            for (std::size_t j = 1; j <= degree; ++j)
                read_(whole.place(j), whole.values[j]);
            return;
        }
        for (const std::size_t first : {std::size_t{0}, degree / 2}) {
            panel<T> half{whole.place(first), whole.place(first + degree / 2), {}};
            half.values.front() = whole.values[first];
            half.values.back() = whole.values[first + degree / 2];
            for (std::size_t j = 1; j < degree; ++j)
                half.values[j] = g_(half.place(j));
            walk(half);
        }
    }

private:
    /// In epsilons of its place: the first two points of a narrower panel would round to one.
    static constexpr int narrowest = 256;
    /// A jump leaves one panel unresolved at that width. Noise leaves all, and this ends its
    /// search.
    static constexpr int most_unresolved = 64;

    /// Measuring the rounding costs calls, so it is done again only where it may have mattered.
    static constexpr int rounding_growth = 16;

    bool is_blurred(const panel<T>& whole) {
        if (last_rounding_ >= 0 && !whole.shows_all_roots(noise_, rounding_growth * last_rounding_))
            return false;
        last_rounding_ = rounding_(whole.place(panel<T>::degree / 2));
        return whole.shows_all_roots(noise_, last_rounding_);
    }

    Function g_;
    Rounding rounding_;
    Read read_;
    T noise_, last_rounding_ = -1;
    int unresolved_ = 0;
};

} // namespace detail
BOOST_RKNTFC_END_NAMESPACE
