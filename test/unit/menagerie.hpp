#pragma once

#include "support.hpp"

#include <random>

/// An ensemble of oscillators whose parameters make them smooth, stiff, bouncing, growing or
/// doomed.
namespace menagerie {

/// A spring's stiffness, a damper's, a wall's at 0, and the strength of a cubic push outwards.
using traits = std::array<double, 4>;
using state = std::pair<double, double>;
using fates = std::vector<rk::fate<double>>;
enum kind : std::size_t { smooth, stiff, bouncing, growing, doomed, kinds };

struct force {
    template <class Traits, class Number>
    void operator()(const Traits& p, const Number& q, const Number& v, Number& a,
                    const Number& /*t*/) const {
        a = -p[0] * q - p[1] * v - p[2] * rk::select(q < 0, q, 0) + p[3] * q * q * q;
    }
};

inline constexpr double end = 6.2;

/// Member n is of the kind n % kinds.
struct herd {
    herd(unsigned seed, std::size_t count) {
        std::mt19937 random(seed);
        const auto about = [&](double x) {
            return x * (1 + std::ldexp(static_cast<double>(random()), -32));
        };
        for (std::size_t n = 0; n < count; ++n) {
            const std::array<traits, kinds> of_kind{{{about(9), about(0.1), 0, 0},
                                                     {about(1e6), about(1e6), 0, 0},
                                                     {about(1), 0, about(400), 0},
                                                     {-about(9), 0, 0, 0},
                                                     {0, 0, 0, about(2)}}};
            parameters.push_back(of_kind[n % kinds]);
            members.emplace_back(about(n % kinds == growing ? 1e-12 : 1), 0);
        }
    }

    [[nodiscard]] auto system() const {
        return rk::vectorized(rk::with_member_parameters(force{}, parameters));
    }

    template <class System, class... More>
    fates run(System wrapped, double tolerance, More... more) {
        return rk::integrate_ensemble(
            odeint::make_controlled(tolerance, tolerance, rk::rkn_auto<double>{}), wrapped, members,
            0.0, end, 0.1, more...);
    }

    std::vector<state> members;
    std::vector<traits> parameters;
};

inline bool same(const rk::fate<double>& a, const rk::fate<double>& b) {
    const auto same_hit = [](const auto& x, const auto& y) {
        return x.index == y.index && x.direction == y.direction && x.time == y.time &&
               x.state == y.state;
    };
    return a.time == b.time && a.stopped == b.stopped && !a.error == !b.error &&
           std::equal(a.hits.begin(), a.hits.end(), b.hits.begin(), b.hits.end(), same_hit);
}

inline const rk::generic_event halfway{
    [](const auto& q, const auto& /*v*/, const auto& /*t*/) { return q - 0.5; }};

} // namespace menagerie
