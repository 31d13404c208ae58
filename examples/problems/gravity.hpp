#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <utility>

namespace problems {

/// Newton's gravity between bodies whose coordinates lie one body after another.
template <std::size_t Bodies, std::size_t Dimensions>
struct gravity {
    using coor = std::array<double, Bodies * Dimensions>;
    using state = std::pair<coor, coor>;

    /// Masses times the gravitational constant.
    std::array<double, Bodies> gm;

    template <class Coor>
    void operator()(const Coor& q, Coor& a) const {
        using std::sqrt;
        using value = typename Coor::value_type;
        for (value& component : a)
            component = 0;
        for (std::size_t i = 0; i < Bodies; ++i) {
            for (std::size_t j = 0; j < i; ++j) {
                std::array<value, Dimensions> gap;
                value r2 = 0;
                for (std::size_t k = 0; k < Dimensions; ++k) {
                    gap[k] = q[Dimensions * j + k] - q[Dimensions * i + k];
                    r2 += gap[k] * gap[k];
                }
                const value pull = 1 / (r2 * sqrt(r2));
                for (std::size_t k = 0; k < Dimensions; ++k) {
                    a[Dimensions * i + k] += gm[j] * pull * gap[k];
                    a[Dimensions * j + k] -= gm[i] * pull * gap[k];
                }
            }
        }
    }

    /// In long double, so that its own round-off stays below the integrator's.
    [[nodiscard]] long double energy(const state& x) const {
        using real = long double;
        real sum = 0;
        for (std::size_t i = 0; i < Bodies; ++i) {
            for (std::size_t k = 0; k < Dimensions; ++k)
                sum += gm[i] * std::pow(real(x.second[Dimensions * i + k]), 2) / 2;
            for (std::size_t j = 0; j < i; ++j) {
                real r2 = 0;
                for (std::size_t k = 0; k < Dimensions; ++k)
                    r2 += std::pow(real(x.first[Dimensions * i + k]) - x.first[Dimensions * j + k],
                                   2);
                sum -= real(gm[i]) * gm[j] / std::sqrt(r2);
            }
        }
        return sum;
    }

    /// Seen from the centre of mass, so that a drifting origin does not eat the digits.
    [[nodiscard]] state centred(state x) const {
        for (coor* half : {&x.first, &x.second}) {
            for (std::size_t k = 0; k < Dimensions; ++k) {
                double moment = 0;
                double total = 0;
                for (std::size_t i = 0; i < Bodies; ++i) {
                    moment += gm[i] * (*half)[Dimensions * i + k];
                    total += gm[i];
                }
                for (std::size_t i = 0; i < Bodies; ++i)
                    (*half)[Dimensions * i + k] -= moment / total;
            }
        }
        return x;
    }
};

/// The Sun and the five outer planets, in AU and days, from Hairer, Lubich and Wanner's "Geometric
/// Numerical Integration".
struct outer_solar_system : gravity<6, 3> {
    static constexpr double G = 2.95912208286e-4;

    outer_solar_system()
        : gravity{{G * 1.00000597682, G * 0.000954786104043, G * 0.000285583733151,
                   G * 0.0000437273164546, G * 0.0000517759138449, G / 1.3e8}} {}

    [[nodiscard]] state start() const {
        // clang-format off
        return centred({{0, 0, 0,
                         -3.5023653, -3.8169847, -1.5507963,
                         9.0755314, -3.0458353, -1.6483708,
                         8.3101420, -16.2901086, -7.2521278,
                         11.4707666, -25.7294829, -10.8169456,
                         -15.5387357, -25.2225594, -3.1902382},
                        {0, 0, 0,
                         0.00565429, -0.00412490, -0.00190589,
                         0.00168318, 0.00483525, 0.00192462,
                         0.00354178, 0.00137102, 0.00055029,
                         0.00288930, 0.00114527, 0.00039677,
                         0.00276725, -0.00170702, -0.00136504}});
        // clang-format on
    }
};

/// Seven bodies in a plane, with several close encounters before t = 3. From Hairer, Norsett and
/// Wanner's "Solving Ordinary Differential Equations I".
struct pleiades : gravity<7, 2> {
    pleiades() : gravity{{1, 2, 3, 4, 5, 6, 7}} {}

    static state start() {
        return {{3, 3, 3, -3, -1, 2, -3, 0, 2, 0, -2, -4, 2, 4},
                {0, 0, 0, 0, 0, 0, 0, -1.25, 0, 1, 1.75, 0, -1.5, 0}};
    }
};

} // namespace problems
