#include "membrane.hpp"
#include "memory_cap.hpp"

#include <boost_rkntfc/serialization.hpp>

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/archive/text_iarchive.hpp>
#include <boost/archive/text_oarchive.hpp>
#include <boost/archive/xml_iarchive.hpp>
#include <boost/archive/xml_oarchive.hpp>
#include <boost/serialization/unique_ptr.hpp>

#include <fstream>
#include <random>
#include <sstream>

namespace {

namespace archive = boost::archive;

template <class Solver = rk::blended<>, class Method = rk::fourier<3, 3>>
using stepper = rk::rkn_tfc<line, Method, Solver>;

const auto force = rk::with_bandwidth(any_force<line>(kepler{}), 1);
const line_state start{{0.4, 0}, {0, 2}};

line_state exact(double t) {
    const plane_state x = kepler::exact(0.6, t);
    return {{x.first[0], x.first[1]}, {x.second[0], x.second[1]}};
}

template <class Archive = archive::text_oarchive, class Stepper>
std::string saved(const Stepper& method) {
    std::ostringstream out;
    Archive(out) << boost::serialization::make_nvp("stepper", method);
    return out.str();
}

template <class Archive = archive::text_iarchive, class Stepper>
void load(const std::string& bytes, Stepper& method) {
    std::istringstream in(bytes);
    Archive(in) >> boost::serialization::make_nvp("stepper", method);
}

struct progress {
    line_state x = start;
    double t = 0;
    double dt = 0.1;

    template <class Controlled>
    progress& tries(Controlled& method, int count) {
        for (int n = 0; n < count; ++n)
            method.try_step(force, x, t, dt);
        return *this;
    }
};

template <class Controlled>
void check_controlled(Controlled original, Controlled restored) {
    progress run;
    for (int round = 0; round < 20; ++round) {
        load(saved(original), restored);
        progress copy = run;
        BOOST_TEST(state_distance(copy.tries(restored, 7).x, run.tries(original, 7).x) == 0);
        BOOST_TEST((copy.t == run.t && copy.dt == run.dt));
    }
}

/// An archive kept in the repository, written at t = 1 on the orbit from `start`.
std::string stored(int format, const std::string& name) {
    std::ostringstream text;
    text << std::ifstream(std::string(DATA_DIRECTORY) + "/checkpoint_" + std::to_string(format) +
                          "_" + name + ".txt")
                .rdbuf();
    return text.str();
}

} // namespace

using solvers = std::tuple<rk::fixed_point, rk::blended<>, rk::newton<rk::sparse>>;

BOOST_AUTO_TEST_CASE_TEMPLATE(a_restored_run_continues_bit_for_bit, Solver, solvers) {
    stepper<Solver> original;
    line_state x = start;
    for (int round = 0; round < 10; ++round) {
        stepper<Solver> restored;
        load(saved(original), restored);
        const line_state y = advanced(restored, force, x, 1, 7);
        x = advanced(original, force, x, 1, 7);
        BOOST_TEST(state_distance(x, y) == 0);
        BOOST_TEST(restored.stats().iterations == original.stats().iterations);
    }
}

BOOST_AUTO_TEST_CASE(so_do_controlled_and_reversible_runs) {
    check_controlled(odeint::make_controlled(1e-8, 1e-8, stepper<>{}), rk::controlled<stepper<>>());
    const auto scale = [](const line& q) { return std::hypot(q[0], q[1]); };
    check_controlled(rk::make_reversible(0.1, scale, stepper<>{}),
                     rk::make_reversible(0.1, scale, stepper<>{}));
}

BOOST_AUTO_TEST_CASE(so_does_a_run_with_an_approximation) {
    const any_force<line> near = [](const line& q, line& a) {
        kepler{}(q, a);
        a = {0.999 * a[0], 0.999 * a[1]};
    };
    const auto system = rk::with_approximation(any_force<line>(kepler{}), near);
    auto original = odeint::make_controlled(1e-8, 1e-8, stepper<rk::fixed_point>{});
    progress run;
    for (int round = 0; round < 20; ++round) {
        decltype(original) restored;
        load(saved(original), restored);
        progress copy = run;
        original.try_step(system, run.x, run.t, run.dt);
        restored.try_step(system, copy.x, copy.t, copy.dt);
        BOOST_TEST((copy.x == run.x && copy.dt == run.dt));
        BOOST_TEST(restored.stats().approximation_evaluations ==
                   original.stats().approximation_evaluations);
    }
    BOOST_TEST(original.stats().approximation_evaluations > 0U);

    load(stored(5, "approximation"), original);
    BOOST_TEST(original.stats().approximation_evaluations > original.stats().force_evaluations);
    line_state x = exact(1);
    odeint::integrate_adaptive(original, system, x, 1.0, 2.0, 0.1);
    BOOST_TEST(state_distance(x, exact(2)) < 1e-7);
}

BOOST_AUTO_TEST_CASE(so_does_dense_output_with_its_last_step) {
    auto original = odeint::make_dense_output(1e-8, 1e-8, stepper<>{});
    original.initialize(start, 0, 0.1);
    for (int round = 0; round < 10; ++round) {
        const auto [from, to] = original.do_step(force);
        rk::dense_output<stepper<>> restored;
        load(saved(original), restored);
        line_state x = start;
        line_state y = start;
        original.calc_state((from + to) / 2, x);
        restored.calc_state((from + to) / 2, y);
        BOOST_TEST(state_distance(x, y) == 0);
        BOOST_TEST(restored.do_step(force).second == original.do_step(force).second);
        BOOST_TEST(state_distance(restored.current_state(), original.current_state()) == 0);
    }
}

BOOST_AUTO_TEST_CASE(a_trigonometric_step_keeps_its_modes) {
    using dense = rk::dense_output<stepper<rk::fixed_point, rk::trigonometric<3, 3>>>;
    // With this g, the modes (1, 1) and (1, -1) have the frequencies 2 and 10.
    const auto system =
        rk::with_linear_part(any_force<line>(oscillator{}), Eigen::Matrix2d{{51, -48}, {-48, 51}});
    dense original(1e-9, 1e-9);
    original.initialize(line_state{{2, 0}, {0, 0}}, 0, 0.1);
    for (int round = 0; round < 5; ++round) {
        original.do_step(system);
        dense restored;
        load(saved(original), restored);
        BOOST_TEST(restored.do_step(system).second == original.do_step(system).second);
        BOOST_TEST(state_distance(restored.current_state(), original.current_state()) == 0);
    }

    for (const int format : {2, 3, 4, 5}) {
        dense kept;
        load(stored(format, "trigonometric"), kept);
        const double inside = (kept.previous_time() + kept.current_time()) / 2;
        line_state x = start;
        kept.calc_state(inside, x);
        BOOST_TEST(std::abs(x.first[0] - std::cos(2 * inside) - std::cos(10 * inside)) < 1e-9);
    }
}

BOOST_AUTO_TEST_CASE(every_kind_of_archive_keeps_everything) {
    stepper<> original;
    advanced(original, force, start, 1, 10);
    stepper<> from_binary;
    load<archive::binary_iarchive>(saved<archive::binary_oarchive>(original), from_binary);
    stepper<> from_xml;
    load<archive::xml_iarchive>(saved<archive::xml_oarchive>(original), from_xml);
    BOOST_TEST(saved(from_binary) == saved(original));
    BOOST_TEST(saved(from_xml) == saved(original));
}

BOOST_AUTO_TEST_CASE(a_stepper_loads_through_a_pointer) {
    // Boost gets the memory from plain operator new, whatever the packs need.
    using fixed = rk::rkn_auto<Eigen::Vector4d>;
    static_assert(
        std::max({alignof(fixed), alignof(rk::controlled<fixed>), alignof(rk::reversible<fixed>),
                  alignof(rk::variational<rk::dense_output<fixed>>)}) <= alignof(std::max_align_t));
    const auto original = std::make_unique<stepper<>>();
    const line_state x = advanced(*original, force, start, 1, 10);
    std::array<std::unique_ptr<stepper<>>, 8> restored;
    for (auto& each : restored)
        load(saved(original), each);
    const line_state y = advanced(*original, force, x, 1, 10);
    for (const auto& each : restored)
        BOOST_TEST(state_distance(advanced(*each, force, x, 1, 10), y) == 0);
}

BOOST_AUTO_TEST_CASE(every_number_survives_exactly) {
    namespace text = rk::detail::checkpoint;
    for (const double value : {0.0, -0.1, 5e-324, -std::numeric_limits<double>::max(), -infinity})
        BOOST_TEST(text::from_word<double>(text::to_word(value)) == value);
    BOOST_TEST(text::from_word<long double>(text::to_word(1 / 3.0L)) == 1 / 3.0L);
    BOOST_TEST(std::signbit(text::from_word<double>(text::to_word(-0.0))));
    BOOST_TEST(std::isnan(text::from_word<double>(text::to_word(not_a_number))));
}

BOOST_AUTO_TEST_CASE(tangents_continue_bit_for_bit) {
    using state = std::pair<double, double>;
    using dense =
        rk::variational<rk::dense_output<rk::rkn_tfc<double, rk::gauss<4>, rk::fixed_point>>>;
    const auto spring =
        rk::with_parameters([](const auto& k, const auto& q, auto& a) { a = -k * q; }, 4.0);
    dense original(odeint::make_dense_output(1e-10, 1e-10,
                                             rk::rkn_tfc<double, rk::gauss<4>, rk::fixed_point>{}));
    original.initialize(rk::tangent_state{state{1, 0}, Eigen::Matrix3d::Identity()}, 0, 0.1);
    rk::tangent_state<state> x;
    rk::tangent_state<state> y;
    for (int round = 0; round < 10; ++round) {
        const auto [from, to] = original.do_step(spring);
        dense restored;
        load(saved(original), restored);
        original.calc_state((from + to) / 2, x);
        restored.calc_state((from + to) / 2, y);
        BOOST_TEST((x.tangents == y.tangents));
        BOOST_TEST(restored.do_step(spring).second == original.do_step(spring).second);
        load(saved(restored.current_state()), y);
        BOOST_TEST((y.state == original.current_state().state &&
                    y.tangents == original.current_state().tangents));
    }

    for (const int format : {3, 4, 5}) {
        dense kept;
        load(stored(format, "variational"), kept);
        const double t = kept.do_step(spring).second;
        BOOST_TEST(std::abs(kept.current_state().tangents(0, 2) + t * std::sin(2 * t) / 4) < 1e-9);
        load(stored(format, "tangent_state"), y = {});
        BOOST_TEST((y.state == state{0.1, 6.2} && y.tangents == Eigen::Vector2d(1, -2)));
    }
}

BOOST_AUTO_TEST_CASE(seeded_damage_is_refused_in_little_memory) {
    stepper<> other;
    advanced(other, force, start, 1, 10);
    stepper<> method;
    const std::string before = saved(method);
    const memory_cap cap(100 << 20);
    std::mt19937 random(1);
    const auto check = [&](const std::string& whole, std::size_t first, auto load_from) {
        for (int trial = 0; trial < 600; ++trial) {
            // Half of the damage is to the length.
            const std::size_t at =
                first + random() % (trial % 2 == 0 ? 4 : whole.size() - first - 1);
            const std::array damaged{
                whole.substr(0, at), std::string(whole).erase(at, 1),
                std::string(whole).insert(at, "987654321"), std::string(whole).insert(at, "-"),
                std::string(whole).replace(at, 1, 1,
                                           static_cast<char>(whole[at] ^ 1 << random() % 7))};
            BOOST_TEST(refuses("damaged", [&] { load_from(damaged[random() % damaged.size()]); }));
        }
    };
    const std::string text = saved(other);
    check(text, text.rfind(' ', text.find(" 5 rkn_tfc") - 1) + 1,
          [&](const std::string& bytes) { load(bytes, method); });
    const std::string binary = saved<archive::binary_oarchive>(other);
    check(binary, binary.find("5 rkn_tfc") - sizeof(std::size_t),
          [&](const std::string& bytes) { load<archive::binary_iarchive>(bytes, method); });
    BOOST_TEST(saved(method) == before);
}

BOOST_AUTO_TEST_CASE(a_wrong_archive_is_refused_and_changes_nothing) {
    stepper<> method;
    advanced(method, force, start, 1, 10);
    const std::string before = saved(method);

    stepper<> other;
    advanced(other, force, start, 2, 10);
    const std::string whole = saved(other);
    for (std::size_t length = 0; length + 2 < whole.size(); length += 7)
        BOOST_CHECK_THROW(load(whole.substr(0, length), method), std::exception);
    BOOST_TEST(refuses("truncated", [&] { load(whole.substr(0, whole.size() / 2), method); }));
    std::string flipped = whole;
    flipped[whole.size() / 2] ^= 1;
    BOOST_TEST(refuses("damaged", [&] { load(flipped, method); }));

    using lobatto = rk::fourier<3, 3, rk::gauss_lobatto>;
    BOOST_TEST(refuses("method is hbvm<3,3>",
                       [&] { load(saved(stepper<rk::blended<>, rk::gauss<3>>{}), method); }));
    BOOST_TEST(
        refuses("quadrature", [&] { load(saved(stepper<rk::blended<>, lobatto>{}), method); }));
    BOOST_TEST(
        refuses("solver is fixed_point", [&] { load(saved(stepper<rk::fixed_point>{}), method); }));
    BOOST_TEST(refuses("stepper is controlled",
                       [&] { load(saved(rk::controlled<stepper<>>()), method); }));
    advanced(other, rk::with_bandwidth(any_force<line>(oscillator{}), 1), problems::half_sine(3), 1,
             1);
    BOOST_TEST(refuses("size is 3", [&] { load(saved(other), method); }));
    BOOST_TEST(saved(method) == before);
}

namespace {

void check_archives(int format) {
    BOOST_TEST_INFO_SCOPE("format " << format);
    stepper<rk::newton<rk::sparse>> fixed;
    load(stored(format, "rkn_tfc"), fixed);
    BOOST_TEST(fixed.stats().steps == 100U);
    BOOST_TEST(state_distance(advanced(fixed, force, exact(1), 1, 100), exact(2)) < 1e-12);

    rk::controlled<stepper<>> controlled;
    load(stored(format, "controlled"), controlled);
    BOOST_TEST(controlled.stats().steps > 50U);
    line_state x = exact(1);
    odeint::integrate_adaptive(controlled, force, x, 1.0, 2.0, 0.1);
    BOOST_TEST(state_distance(x, exact(2)) < 1e-11);

    auto reversible = rk::make_reversible(
        1, [](const line& q) { return std::hypot(q[0], q[1]); }, stepper<>{});
    load(stored(format, "reversible"), reversible);
    odeint::integrate_adaptive(reversible, force, x = exact(1), 1.0, 2.0, 1.0);
    BOOST_TEST(state_distance(x, exact(2)) < 1e-11);

    rk::dense_output<stepper<>> dense;
    load(stored(format, "dense_output"), dense);
    const double inside = (dense.previous_time() + dense.current_time()) / 2;
    dense.calc_state(inside, x);
    BOOST_TEST(state_distance(x, exact(inside)) < 1e-11);
    dense.do_step(force);
    BOOST_TEST(state_distance(dense.current_state(), exact(dense.current_time())) < 1e-11);
}

} // namespace

BOOST_AUTO_TEST_CASE(archives_of_every_format_still_open) {
    for (const int format : {1, 2, 3, 4, 5})
        check_archives(format);
}

BOOST_AUTO_TEST_CASE(fixed_steps_continue_bit_for_bit_through_impacts_and_sliding) {
    using flat = rk::first_order_tfc<line>;
    const auto system = [](const line& x, line& dxdt, double t) {
        dxdt = {x[1], x[0] < 0 ? -1e8 * x[0] - 1e4 * x[1] - 1 : -1,
                std::sin(t) - (x[2] > 0 ? 0.9 : -0.9)};
    };
    flat original;
    line x{0.1, 0, 0.1};
    for (int n = 0; n < 30; ++n) {
        flat restored;
        load(saved(original), restored);
        line y = x;
        restored.do_step(system, y, 0.1 * n, 0.1);
        original.do_step(system, x, 0.1 * n, 0.1);
        BOOST_TEST(x == y);
        BOOST_TEST(restored.stats().force_evaluations == original.stats().force_evaluations);
        BOOST_TEST(restored.stats().cut_steps == original.stats().cut_steps);
    }
    BOOST_TEST((original.stats().cut_steps > 0 && original.stats().rough_steps > 0));

    // The archives are of those 30 steps. The ball rests where the ground bears its weight. The
    // rough steps of the sliding shake it, so it is looked at once that has ended.
    for (const int format : {4, 5}) {
        flat kept;
        load(stored(format, "cut_steps"), kept);
        BOOST_TEST((kept.stats().steps == 30 && kept.stats().cut_steps > 0));
        BOOST_TEST(kept.stats().rough_steps > 0U);
        line y = x;
        odeint::integrate_n_steps(kept, system, y, 3.0, 0.1, 20);
        BOOST_TEST(std::abs(y[0] + 1e-8) < 1e-10);
    }
}

BOOST_AUTO_TEST_CASE(a_flat_run_continues_bit_for_bit_through_its_switches_of_solver) {
    using flat = rk::first_order_tfc<line>;
    const auto system = [](const line& x, line& dxdt, double /*t*/) {
        dxdt = {x[1], ((1 - x[0] * x[0]) * x[1] - x[0]) * 1e6};
    };
    rk::dense_output original(line{1e-7, 1e-6}, 1e-8, flat{});
    const double epoch = 2460000.5;
    for (original.initialize(line{2, 0}, epoch, 1e-3); original.current_time() < epoch + 1;) {
        rk::dense_output<flat> restored;
        load(saved(original), restored);
        for (int n = 0; n < 7; ++n)
            BOOST_TEST_REQUIRE(restored.do_step(system).second == original.do_step(system).second);
        BOOST_TEST(distance(restored.current_state(), original.current_state()) == 0);
        BOOST_TEST(restored.stats().solver_switches == original.stats().solver_switches);
    }
    BOOST_TEST(original.stats().solver_switches > 1U);

    for (const int format : {2, 3, 4, 5}) {
        rk::dense_output<flat> kept;
        load(stored(format, "first_order"), kept);
        BOOST_TEST(kept.stats().solver_switches == (format < 5 ? 1U : 3U));
        line x = kept.current_state();
        odeint::integrate_adaptive(kept, system, x, kept.current_time(), 2.0, 1e-3);
        BOOST_TEST(distance(x, line{1.706167732170, -0.892809701025}) < 1e-8);
    }
}

BOOST_AUTO_TEST_CASE(so_does_a_run_through_breakpoints_with_a_component_of_round_off) {
    using flat = rk::first_order_tfc<line>;
    const auto system = rk::with_breakpoints(
        [](const line& x, line& dxdt, double t) {
            dxdt = {t < 0.3 || t > 0.62 ? -x[0] : 1, 0.7 * x[0] - 0.3 * x[0] - 0.4 * x[0]};
        },
        {0.3, 0.62});
    rk::dense_output original(0.0, 1e-8, flat{});
    for (original.initialize(line{2, 0}, 0, 1e-3); original.current_time() < 1;) {
        rk::dense_output<flat> restored;
        load(saved(original), restored);
        BOOST_TEST_REQUIRE(restored.do_step(system).second == original.do_step(system).second);
        BOOST_TEST(distance(restored.current_state(), original.current_state()) == 0);
    }
}

BOOST_AUTO_TEST_CASE(a_structure_continues_bit_for_bit_with_or_without_massless_nodes) {
    for (const bool has_all_masses : {true, false}) {
        membrane sheet(22);
        sheet.M.prune([&](Eigen::Index i, Eigen::Index j, double /*entry*/) {
            return has_all_masses || (i > 0 && j > 0);
        });
        const auto model = sheet.model(0.01);
        using controlled = rk::controlled<rk::rkn_tfc<field, rk::radau<3>, rk::newton<rk::sparse>>>;
        controlled original(1e-6, 1e-6);
        field_state x = sheet.at_rest(sheet.mode(1, 1));
        double t = 0;
        double dt = 1e-3;
        for (int round = 0; round < 4; ++round) {
            controlled restored;
            load(saved(original), restored);
            auto [y, s, ds] = std::tuple{x, t, dt};
            for (int n = 0; n < 3; ++n) {
                original.try_step(model, x, t, dt);
                restored.try_step(model, y, s, ds);
            }
            BOOST_TEST((largest(x.first - y.first) == 0 && dt == ds));
        }
    }
}
