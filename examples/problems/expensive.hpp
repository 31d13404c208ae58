#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

/// Forces that cost far more than a step, each with a cheap approximation. All are generic, and
/// have the form f(q, a) or f(q, v, a, t).
namespace problems::expensive {

using space = std::array<double, 3>;
using state = std::pair<space, space>;

inline constexpr double pi = 3.14159265358979323846;

/// An irregular number in (-1, 1), which is the same on every platform.
inline double scattered(std::size_t n) {
    const auto x = static_cast<double>(n + 1);
    return 2 * std::fmod(x * x * 0.7548776662466927, 1.0) - 1;
}

/// The gravity of point masses, softened by a length.
struct masses {
    std::vector<std::array<double, 4>> places_and_weights;
    double softening = 0;

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using std::sqrt;
        for (const auto& [x, y, z, weight] : places_and_weights) {
            const std::array gap{q[0] - x, q[1] - y, q[2] - z};
            const auto r2 =
                gap[0] * gap[0] + gap[1] * gap[1] + gap[2] * gap[2] + softening * softening;
            const auto pull = weight / (r2 * sqrt(r2));
            for (std::size_t i = 0; i < 3; ++i)
                a[i] -= pull * gap[i];
        }
    }
};

/// The Earth as a point mass with its flattening J2, in units of its radius and with GM = 1.
struct oblate_earth {
    static constexpr double j2 = 1.08263e-3;

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using std::sqrt;
        const auto inverse = 1 / (q[0] * q[0] + q[1] * q[1] + q[2] * q[2]);
        const auto pull = inverse * sqrt(inverse);
        const auto bulge = 1.5 * j2 * inverse;
        const auto common = pull * (1 + bulge * (1 - 5 * q[2] * q[2] * inverse));
        a[0] -= common * q[0];
        a[1] -= common * q[1];
        a[2] -= (common + 2 * pull * bulge) * q[2];
    }
};

/// That, and spherical harmonics up to a degree whose normalised coefficients are of the size 1e-5
/// / n^2 (Kaula's rule). The recurrences are those of Cunningham.
class earth_field {
public:
    static constexpr std::size_t degree = 40;

    earth_field() {
        for (std::size_t m = 0; m <= degree + 1; ++m) {
            for (std::size_t n = m; n <= degree + 1; ++n) {
                const auto dn = static_cast<double>(n);
                const auto dm = static_cast<double>(m);
                const double norm =
                    std::sqrt((m == 0 ? 1 : 2) * (2 * dn + 1) *
                              std::exp(std::lgamma(dn - dm + 1) - std::lgamma(dn + dm + 1)));
                const double size =
                    n < 2 || n > degree || (n == 2 && m == 0) ? 0 : 1.7e-5 / (dn * dn) * norm;
                terms_[m][n] = {
                    size * scattered(100 * n + m), m == 0 ? 0 : size * scattered(100 * n + m + 50),
                    n > m ? (2 * dn - 1) / (dn - dm) : 0, n > m ? (dn + dm - 1) / (dn - dm) : 0};
            }
        }
    }

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using std::sqrt;
        using number = typename Coor::value_type;
        using column = std::array<std::array<number, 2>, degree + 2>;
        const number inverse = 1 / (q[0] * q[0] + q[1] * q[1] + q[2] * q[2]);
        // The solid harmonics of the orders m - 1, m and m + 1 take turns in these.
        std::array<column, 3> columns{};
        const auto fill = [&](std::size_t m) {
            column& own = columns[m % 3];
            const auto& [re, im] = columns[(m + 2) % 3][m > 0 ? m - 1 : 0];
            const number factor = (2 * static_cast<double>(m) - 1) * inverse;
            own[m] = {m == 0 ? sqrt(inverse) : factor * (q[0] * re - q[1] * im),
                      m == 0 ? number(0) : factor * (q[0] * im + q[1] * re)};
            for (std::size_t n = m + 1; n <= degree + 1; ++n)
                for (std::size_t k = 0; k < 2; ++k)
                    own[n][k] = inverse * (terms_[m][n].by_last * q[2] * own[n - 1][k] -
                                           (n > m + 1 ? terms_[m][n].by_last_but_one * own[n - 2][k]
                                                      : number(0)));
        };
        fill(0);
        for (std::size_t m = 0; m <= degree; ++m) {
            fill(m + 1);
            for (std::size_t n = m; n <= degree; ++n) {
                const double c = terms_[m][n].cosine;
                const double s = terms_[m][n].sine;
                const auto &below = columns[(m + 2) % 3][n + 1], &same = columns[m % 3][n + 1],
                           &above = columns[(m + 1) % 3][n + 1];
                const auto rise = static_cast<double>(n - m + 1);
                const double up = m == 0 ? 1 : 0.5;
                const double down = m == 0 ? 0 : rise * (rise + 1) / 2;
                a[0] += down * (c * below[0] + s * below[1]) - up * (c * above[0] + s * above[1]);
                a[1] += down * (s * below[0] - c * below[1]) + up * (s * above[0] - c * above[1]);
                a[2] -= rise * (c * same[0] + s * same[1]);
            }
        }
        oblate_earth{}(q, a);
    }

private:
    struct term {
        double cosine, sine;
        /// The factors of the recurrence in the degree.
        double by_last, by_last_but_one;
    };

    std::vector<std::array<term, degree + 2>> terms_{degree + 2};
};

/// A day of an inclined orbit 400 km up.
struct low_orbit {
    static constexpr const char* name = "low orbit, degree 40";
    static constexpr double end = 107;
    earth_field force;
    oblate_earth cheap;
    state start{{1.063, 0, 0}, {0, 0.6, 0.763}};
};

/// Six orbits of eccentricity 0.72 in the same field.
struct transfer_orbit {
    static constexpr const char* name = "eccentric orbit, degree 40";
    static constexpr double end = 280;
    earth_field force;
    oblate_earth cheap;
    state start{{1.05, 0, 0}, {0, 1.13, 0.6}};
};

/// Lumps that fill an ellipsoid with half axes 1, 0.6 and 0.5, and weigh 1 together. Those within
/// each of `slabs` slabs along the long axis are joined into one, unless that is 0.
inline masses rubble(std::size_t slabs) {
    constexpr std::size_t count = 900;
    masses body;
    body.places_and_weights.resize(slabs);
    for (std::size_t n = 0, found = 0; found < count; n += 3) {
        const space u{scattered(n), scattered(n + 10001), scattered(n + 20002)};
        if (u[0] * u[0] + u[1] * u[1] + u[2] * u[2] > 1)
            continue;
        ++found;
        const std::array lump{u[0], 0.6 * u[1], 0.5 * u[2], 1.0 / count};
        if (slabs == 0) {
            body.places_and_weights.push_back(lump);
            continue;
        }
        auto& slab = body.places_and_weights[static_cast<std::size_t>((u[0] + 1) / 2 *
                                                                      static_cast<double>(slabs))];
        slab[3] += lump[3];
        for (std::size_t i = 0; i < 3; ++i)
            slab[i] += (lump[i] - slab[i]) * lump[3] / slab[3];
    }
    return body;
}

/// Ten orbits about an elongated asteroid, which three lumps approximate.
struct asteroid {
    static constexpr const char* name = "asteroid of 900 lumps";
    static constexpr double end = 200;
    masses force = rubble(0), cheap = rubble(3);
    state start{{2.2, 0, 0}, {0, 0.35, 0.6}};
};

/// A star in a cluster of 1000 softened stars that are held fixed, which one Plummer sphere
/// approximates.
struct cluster_star {
    static constexpr const char* name = "star in a cluster";
    static constexpr double end = 60;
    masses force{{}, 0.7}, cheap{{{0, 0, 0, 1}}, 0.96};
    state start{{1.2, 0, 0.1}, {0, 0.45, 0.2}};

    cluster_star() {
        const auto bell = [](std::size_t n) {
            return 0.4 * (scattered(n) + scattered(n + 7001) + scattered(n + 14002));
        };
        for (std::size_t n = 0; n < 1000; ++n)
            force.places_and_weights.push_back({bell(n), bell(n + 30000), bell(n + 60000), 1e-3});
    }
};

/// The Lorentz force of two coaxial loops, by the law of Biot and Savart on this many segments of
/// each.
class mirror_coils {
public:
    explicit mirror_coils(std::size_t segments) {
        const double turn = 2 * pi / static_cast<double>(segments);
        for (const double z : {-0.9, 0.9})
            for (std::size_t n = 0; n < segments; ++n)
                pieces_.push_back({std::cos(turn * static_cast<double>(n)),
                                   std::sin(turn * static_cast<double>(n)), z, turn});
    }

    template <class Coor, class Time>
    void operator()(const Coor& q, const Coor& v, Coor& a, const Time& /*t*/) const {
        using std::sqrt;
        Coor field{0, 0, 0};
        for (const auto& [x, y, z, length] : pieces_) {
            const Coor gap{q[0] - x, q[1] - y, q[2] - z};
            const auto r2 = gap[0] * gap[0] + gap[1] * gap[1] + gap[2] * gap[2];
            const auto strength = length / (r2 * sqrt(r2));
            field[0] += strength * x * gap[2];
            field[1] += strength * y * gap[2];
            field[2] -= strength * (y * gap[1] + x * gap[0]);
        }
        for (std::size_t i = 0; i < 3; ++i)
            a[i] += v[(i + 1) % 3] * field[(i + 2) % 3] - v[(i + 2) % 3] * field[(i + 1) % 3];
    }

private:
    std::vector<std::array<double, 4>> pieces_;
};

/// A charge that bounces between the coils, which four segments each approximate.
struct magnetic_mirror {
    static constexpr const char* name = "charge between two coils";
    static constexpr double end = 25;
    mirror_coils force{400}, cheap{4};
    state start{{0.15, 0, 0}, {0, 0.5, 0.15}};
};

/// An anharmonic well, and this many terms of a fitted series of waves that fall off as they
/// shorten.
struct fitted_well {
    std::size_t waves = 0;

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using std::sin;
        for (std::size_t i = 0; i < 3; ++i)
            a[i] -= (1 + 0.3 * static_cast<double>(i) + 0.1 * q[i] * q[i]) * q[i];
        for (std::size_t n = 0; n < waves; ++n) {
            const double shortness = 1 + static_cast<double>(n) / 40;
            const space k{shortness * directions[n][0], shortness * directions[n][1],
                          shortness * directions[n][2]};
            const auto slope = 1e-3 / (shortness * shortness * shortness) *
                               sin(k[0] * q[0] + k[1] * q[1] + k[2] * q[2] + 3 * directions[n][3]);
            for (std::size_t i = 0; i < 3; ++i)
                a[i] += slope * k[i];
        }
    }

    std::vector<std::array<double, 4>> directions = [this] {
        std::vector<std::array<double, 4>> all;
        for (std::size_t n = 0; n < waves; ++n)
            all.push_back(
                {scattered(n), scattered(n + 500), scattered(n + 1000), scattered(n + 1500)});
        return all;
    }();
};

struct fitted_potential {
    static constexpr const char* name = "atom in a fitted well";
    static constexpr double end = 60;
    fitted_well force{300}, cheap{0};
    state start{{1, 0, 0.5}, {0, 1, 0.3}};
};

} // namespace problems::expensive
