#include "menagerie.hpp"

#include <numeric>

namespace {

using namespace menagerie;

/// In closed form, for any member but a doomed one.
double position_at(const traits& p, double q, double t) {
    if (p[2] > 0) {
        const double free = std::sqrt(p[0]);
        const double pressed = std::sqrt(p[0] + p[2]);
        const double flight = two_pi / 2 / free;
        const double since = std::fmod(t + flight / 2, flight + two_pi / 2 / pressed);
        return since < flight ? q * std::sin(free * since)
                              : -q * free / pressed * std::sin(pressed * (since - flight));
    }
    const auto root = std::sqrt(std::complex<double>(p[1] * p[1] / 4 - p[0]));
    const auto fast = -p[1] / 2 - root;
    const auto slow = p[0] / fast;
    return q * std::real((fast * std::exp(slow * t) - slow * std::exp(fast * t)) / (fast - slow));
}

double median(line values) {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
}

/// A projectile, whose parameters are a flag for its gravity and the least height that it accepts.
using flags = std::array<double, 2>;
struct projectile {
    std::size_t* calls;

    template <class Flags, class Coor>
    void operator()(const Flags& p, const Coor& q, Coor& a) const {
        ++*calls;
        rk::lanewise(
            [](double height, double least) {
                return height >= least ? 0.0 : throw std::domain_error("too low");
            },
            q[1], p[1]);
        a[1] = -2 * p[0];
    }
};

/// Member n leaves the ground at the speed n + 1, and lands at that time.
struct volley {
    explicit volley(std::size_t count) : parameters(count, {1, -infinity}) {
        for (std::size_t n = 0; n < count; ++n)
            members.push_back({{0, 0}, {1, static_cast<double>(n + 1)}});
    }

    template <class Observer = odeint::null_observer>
    auto run(double to, Observer observer = {}) {
        const auto height = [](const auto& q, const auto& /*v*/, const auto& /*t*/) {
            return q[1];
        };
        const auto ceiling = [](const auto& p, const auto& q, const auto& /*v*/,
                                const auto& /*t*/) { return q[1] - 100 * p[0]; };
        const auto float_away = [](flags& p, line& /*q*/, line& v, double /*t*/) {
            p[0] = v[1] = 0;
        };
        return rk::integrate_ensemble(
            odeint::make_controlled(1e-9, 1e-9, rk::rkn_auto<line>{}),
            rk::with_member_parameters(rk::vectorized(projectile{&calls}), parameters), members,
            0.0, to, to / 62,
            std::tuple{rk::generic_event{height, rk::crossing::falling, rk::action::stop},
                       rk::generic_event{ceiling, rk::crossing::rising}.handled_by(float_away)},
            observer);
    }

    std::vector<line_state> members;
    std::vector<flags> parameters;
    std::size_t calls = 0;
};

using watcher = std::function<rk::action(const line_state&, double, std::size_t)>;
using counter = std::function<rk::action(std::size_t)>;

auto watching(const line& times, const watcher& see, const counter& count) {
    return rk::with_progress(count, rk::observe_at(times, see));
}

auto unwatched() {
    return watching({}, {}, [](std::size_t /*done*/) { return rk::action::record; });
}

/// Integrates equal members that follow cos t, checks their answer, and counts the force's calls.
std::size_t calls_to_relax(std::size_t count, double rate, double tolerance) {
    std::size_t calls = 0;
    const auto relaxing = [&](const auto& y, auto& slope, const auto& t) {
        using std::cos;
        ++calls;
        slope = rate * (cos(t) - y);
    };
    line members(count, 1);
    rk::integrate_ensemble(
        odeint::make_controlled(tolerance, tolerance, rk::first_order_tfc<double>{}),
        rk::vectorized(relaxing), members, 0.0, end, 0.1);
    BOOST_TEST(std::abs(members[0] - std::cos(end) - std::sin(end) / rate) <
               10 * tolerance + 2 / (rate * rate));
    return calls;
}

} // namespace

using both_forms = std::tuple<std::true_type, std::false_type>;

/// The bouncing members leave their lanes and come back again and again.
BOOST_AUTO_TEST_CASE_TEMPLATE(each_kind_ends_as_accurately_as_alone_and_shuffling_changes_no_bit,
                              IsVectorized, both_forms) {
    const auto in_form = [](auto system) {
        if constexpr (IsVectorized::value)
            return rk::vectorized(system);
        else
            return system;
    };
    const auto run = [&](herd& all, double tolerance) {
        return all.run(in_form(rk::with_member_parameters(force{}, all.parameters)), tolerance);
    };
    unsigned seed = 0;
    for (const double tolerance : {1e-4, 1e-6, 1e-9, 1e-12}) {
        const herd start(++seed, 81);
        herd together = start;
        const fates ends = run(together, tolerance);
        std::vector<std::size_t> order(start.members.size());
        std::iota(order.begin(), order.end(), 0);
        std::shuffle(order.begin(), order.end(), std::mt19937(seed));
        herd shuffled(0, 0);
        for (const std::size_t n : order) {
            shuffled.members.push_back(start.members[n]);
            shuffled.parameters.push_back(start.parameters[n]);
        }
        const fates shuffled_ends = run(shuffled, tolerance);
        std::array<std::pair<line, line>, doomed> errors{};
        for (std::size_t place = 0; place < order.size(); ++place) {
            const std::size_t n = order[place];
            BOOST_TEST_INFO_SCOPE("member " << n << " at " << tolerance);
            BOOST_TEST((shuffled.members[place] == together.members[n] &&
                        same(shuffled_ends[place], ends[n])));
            const traits& p = start.parameters[n];
            state alone = start.members[n];
            const double q = alone.first;
            BOOST_TEST(static_cast<bool>(ends[n].error) == (n % kinds == doomed));
            if (n % kinds == doomed) {
                // It blows up after K(1 / sqrt(2)) / (q sqrt(c)).
                BOOST_TEST(std::abs(ends[n].time - 1.8540746773013719 / q / std::sqrt(p[3])) <
                           10 * tolerance);
                BOOST_TEST(std::isfinite(together.members[n].second));
                continue;
            }
            odeint::integrate_adaptive(
                odeint::make_controlled(tolerance, tolerance, rk::rkn_auto<double>{}),
                in_form(rk::with_parameters(force{}, std::ref(p))), alone, 0.0, end, 0.1);
            const double right = position_at(p, q, end);
            BOOST_TEST(ends[n].time == end);
            const double unit = tolerance * (1 + std::abs(right));
            auto& [in_company, by_itself] = errors[n % kinds];
            in_company.push_back(std::abs(together.members[n].first - right) / unit);
            by_itself.push_back(std::abs(alone.first - right) / unit);
            // A step across a kink may err by 30 tolerances, and growth magnifies any error.
            BOOST_TEST(
                (n % kinds == growing || in_company.back() < (n % kinds == bouncing ? 60 : 1)));
        }
        // A bounce's error depends on where its kink falls in a step. The worst of a few members
        // then scatters by a factor of ten, and so the medians are compared.
        for (const auto& [in_company, by_itself] : errors)
            BOOST_TEST(median(in_company) <= 2 * median(by_itself) + 1);
    }
}

BOOST_AUTO_TEST_CASE(a_stiff_member_does_not_crawl_in_its_lane) {
    for (const double tolerance : {1e-3, 1e-6, 1e-9, 1e-12})
        for (const double rate : {1e4, 6.2e6})
            BOOST_TEST(calls_to_relax(1, rate, tolerance) < 5000U);
}

BOOST_AUTO_TEST_CASE(a_mildly_stiff_member_with_few_steps_to_go_stays_in_its_lane) {
    constexpr std::size_t lanes = rk::detail::lane_pack<double>::lanes;
    for (const double tolerance : {0.1, 1e-2})
        BOOST_TEST(calls_to_relax(lanes, 20, tolerance) == calls_to_relax(1, 20, tolerance));
}

BOOST_AUTO_TEST_CASE(a_lane_outside_a_functions_fast_range_changes_no_other) {
    using pack = rk::detail::simd::pack<double, 8>;
    for (int n = 0; n < 200; ++n) {
        const pack usual =
            pack::generate([&](std::size_t j) { return 0.1 * n + 6.2 * static_cast<double>(j); });
        pack mixed = usual;
        mixed.set(0, 1e300);
        BOOST_TEST(sin(mixed)[0] == std::sin(1e300));
        for (std::size_t j = 1; j < pack::lanes; ++j)
            BOOST_TEST((sin(mixed)[j] == sin(usual)[j] && exp(mixed)[j] == exp(usual)[j]));
    }
}

BOOST_AUTO_TEST_CASE(members_stop_at_their_own_events) {
    volley shots(16);
    const auto ends = shots.run(62, unwatched());
    for (std::size_t n = 0; n < ends.size(); ++n) {
        BOOST_TEST_REQUIRE((ends[n].stopped && ends[n].hits.size() == 1 && !ends[n].error));
        BOOST_TEST(std::abs(ends[n].time - static_cast<double>(n + 1)) < 1e-12);
        BOOST_TEST((shots.members[n].first[1] <= 0 && shots.members[n].first[1] > -1e-12));
    }
}

BOOST_AUTO_TEST_CASE(a_generic_event_sees_a_bump_that_lies_between_the_stages) {
    // One step covers the run. Its six stages are up to 0.24 apart, and a bump is 0.13 wide.
    const auto drift = [](const auto& /*y*/, auto& rate, const auto& /*t*/) { rate = 1; };
    const auto bump = [](const auto& y, const auto& /*t*/) {
        using std::abs;
        return rk::select(abs(y) < 0.065, abs(y) - 0.055, 0.01);
    };
    line members;
    for (int n = 10; n <= 90; ++n)
        members.push_back(-0.01 * n);
    for (const auto& fate : rk::integrate_ensemble(
             odeint::make_controlled(1e-3, 1e-3, rk::first_order_tfc<double>{}),
             rk::vectorized(drift), members, 0.0, 1.0, 1.0, rk::generic_event{bump}))
        BOOST_TEST(fate.hits.size() == 2U);
}

BOOST_AUTO_TEST_CASE(a_handlers_flag_belongs_to_its_member) {
    volley shots(40);
    std::reverse(shots.members.begin(), shots.members.end());
    shots.members.erase(shots.members.begin() + 20);
    shots.parameters.pop_back();
    const std::vector<line_state> starts = shots.members;
    const auto ends = shots.run(62, unwatched());
    for (std::size_t n = 0; n < ends.size(); ++n) {
        const bool floats = starts[n].second[1] > 20;
        BOOST_TEST(ends[n].stopped == !floats);
        BOOST_TEST(ends[n].hits.at(0).index == (floats ? 1U : 0U));
        BOOST_TEST(std::abs(shots.members[n].first[1] - (floats ? 100 : 0)) < 1e-9);
    }
}

BOOST_AUTO_TEST_CASE(an_exception_is_traced_to_its_member_and_changes_no_other) {
    volley calm(19);
    calm.run(0.9, unwatched());
    volley shots(19);
    shots.members[3].second[1] = -1;
    shots.parameters[3][1] = -1;
    shots.members[7].first[0] = not_a_number;
    const auto ends = shots.run(0.9, unwatched());
    BOOST_TEST(
        throws_with<std::domain_error>("too low", [&] { std::rethrow_exception(ends[3].error); }));
    BOOST_TEST(std::abs(shots.members[3].first[1] + ends[3].time * (1 + ends[3].time)) < 1e-12);
    BOOST_TEST((ends[7].error && ends[7].time == 0));
    for (std::size_t n = 0; n < ends.size(); ++n)
        BOOST_TEST((n == 3 || n == 7 || (!ends[n].error && shots.members[n] == calm.members[n])));
}

BOOST_AUTO_TEST_CASE(outputs_come_in_order_until_a_member_stops_in_its_lane_or_out_of_it) {
    volley shots(25);
    shots.members[19].second[1] = 0.3;
    const line times{30, 0, 0.1, 2.5, 6.2, 12.5};
    std::vector<line> seen(shots.members.size());
    const std::vector<line_state> starts = shots.members;
    const auto see = [&](const line_state& x, double t, std::size_t n) {
        seen[n].push_back(t);
        BOOST_TEST(std::abs(x.first[0] - t) < 1e-12);
        if (n < 20)
            BOOST_TEST(std::abs(x.first[1] - t * (starts[n].second[1] - t)) < 1e-11);
        return n == 15 && t == 2.5 ? rk::action::stop : rk::action::record;
    };
    std::size_t count = 0;
    const auto ends = shots.run(20, watching(times, see, [&](std::size_t done) {
                                    BOOST_TEST(done == ++count);
                                    return rk::action::record;
                                }));
    BOOST_TEST(count == 25U);
    BOOST_TEST(seen[0] == (line{0, 0.1}));
    BOOST_TEST(seen[9] == (line{0, 0.1, 2.5, 6.2}));
    BOOST_TEST(seen[24] == (line{0, 0.1, 2.5, 6.2, 12.5}));
    BOOST_TEST((ends[15].stopped && ends[15].time == 2.5 && ends[15].hits.empty()));
    BOOST_TEST(std::abs(shots.members[15].first[0] - 2.5) < 1e-12);
}

BOOST_AUTO_TEST_CASE(a_cancelled_member_is_untouched_and_says_so) {
    volley shots(200);
    const auto ends =
        shots.run(0.5, watching({}, {}, [](std::size_t /*done*/) { return rk::action::stop; }));
    BOOST_TEST((!ends[0].error && ends[0].time == 0.5));
    BOOST_TEST((ends[199].time == 0 && shots.members[199].first[1] == 0));
    BOOST_TEST(throws_with<odeint::odeint_error>("cancelled",
                                                 [&] { std::rethrow_exception(ends[199].error); }));
}

BOOST_AUTO_TEST_CASE(unlike_members_are_refused_before_any_work_and_none_are_fine) {
    BOOST_TEST(volley(0).run(1, unwatched()).empty());
    BOOST_TEST(!volley(1).run(0, unwatched())[0].error);
    volley shots(3);
    shots.parameters.pop_back();
    BOOST_TEST(refuses("3 members but parameters for 2", [&] { shots.run(1, unwatched()); }));
    shots.members[2].second.pop_back();
    BOOST_TEST(refuses("member 2 has sizes 2 and 1", [&] { shots.run(1, unwatched()); }));
    BOOST_TEST(shots.calls == 0U);
}

BOOST_AUTO_TEST_CASE(a_first_order_dose_is_not_missed_either_way_from_a_julian_date) {
    constexpr double epoch = 2451545;
    std::size_t calls = 0;
    const auto dosed = [&](const auto& y, auto& rate, const auto& t) {
        ++calls;
        rate = rk::select(t >= epoch + 5 && t < epoch + 5.0078125, 128, 0) - 0.1 * y;
    };
    const auto system = rk::with_breakpoints(rk::vectorized(dosed), {epoch + 5, epoch + 5.0078125});
    const auto stepper = odeint::make_controlled(1e-9, 1e-9, rk::first_order_tfc<double>{});
    const rk::first_order_event<double> late{
        [](double /*y*/, double t) { return t - epoch - 6.2; }};
    line members(64);
    std::iota(members.begin(), members.end(), 1);
    const double dose = 1280 * std::expm1(0.00078125) * std::exp(-0.5);
    const auto ends =
        rk::integrate_ensemble(stepper, system, members, epoch, epoch + 10, 1, {late});
    BOOST_TEST(std::abs(members[63] - 64 * std::exp(-1) - dose) < 1e-8);
    BOOST_TEST(std::abs(ends[63].hits.at(0).time - epoch - 6.2) < 1e-8);
    BOOST_TEST(calls < 300 * members.size() / rk::detail::lane_pack<double>::lanes);
    rk::integrate_ensemble(stepper, system, members, epoch + 10, epoch, -1, {late});
    BOOST_TEST(std::abs(members[63] - 64) < 1e-7);
}

BOOST_AUTO_TEST_CASE(a_named_method_runs_member_by_member_with_any_parameters) {
    struct spring {
        double omega;
    };
    const auto pull = [](const spring& p, double q, double& a) { a = -p.omega * p.omega * q; };
    std::vector<state> members(2, {1, 0});
    std::vector<line> steps(2);
    rk::integrate_ensemble(
        odeint::make_controlled(1e-9, 1e-9, order_16<double>{}),
        rk::with_member_parameters(pull, std::vector<spring>{{1}, {3}}), members, 0.0, end, 0.1,
        std::tuple{}, [&](const state& /*x*/, double t, std::size_t n) { steps[n].push_back(t); });
    BOOST_TEST(std::abs(members[1].first - std::cos(3 * end)) < 1e-8);
    BOOST_TEST(
        (steps[1].front() == 0 && steps[1].back() == end && steps[1].size() > steps[0].size()));
}
