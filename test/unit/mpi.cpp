#include "menagerie.hpp"
#include "problems/split_ring.hpp"

#include <boost_rkntfc/mpi.hpp>

#include <cstdint>

namespace {

struct mpi_runtime {
    mpi_runtime() { MPI_Init(nullptr, nullptr); }
    mpi_runtime(const mpi_runtime&) = delete;
    mpi_runtime& operator=(const mpi_runtime&) = delete;
    ~mpi_runtime() { MPI_Finalize(); }
};

using stepper = rk::rkn_tfc<line, rk::fourier<4, 4>, rk::fixed_point>;
constexpr std::size_t pendulums = 37;
std::uint64_t reductions = 0;

/// Runs `drive(system, x)` split across all ranks, and whole on each.
template <class Drive>
void check_against_one_process(Drive drive) {
    const problems::split_ring whole(MPI_COMM_SELF);
    line_state expected = whole.start(pendulums);
    const std::size_t steps = drive(any_force<line>(whole), expected);

    const problems::split_ring ring(MPI_COMM_WORLD);
    line_state x = ring.start(pendulums);
    BOOST_TEST(drive(rk::distributed(any_force<line>(ring)), x) == steps);
    BOOST_TEST(distance(expected.first.data() + ring.first(pendulums), x.first) < 1e-13);
}

/// The ring's force, after which rank 0 alone calls `sabotage(a)`.
auto sabotaged(const std::function<void(line&)>& sabotage) {
    const problems::split_ring ring(MPI_COMM_WORLD);
    return rk::distributed(any_force<line>([=](const line& q, line& a) {
        ring(q, a);
        if (ring.rank() == 0)
            sabotage(a);
    }));
}

} // namespace

/// Counts the library's reductions through MPI's profiling interface.
// NOLINTNEXTLINE(readability-*): MPI fixes this signature.
int MPI_Allreduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op operation,
                  MPI_Comm communicator) {
    ++reductions;
    return PMPI_Allreduce(in, out, count, type, operation, communicator);
}

BOOST_TEST_GLOBAL_FIXTURE(mpi_runtime);

BOOST_AUTO_TEST_CASE(a_split_lattice_agrees_with_a_whole_one) {
    check_against_one_process([](auto system, line_state& x) {
        return odeint::integrate_const(stepper{}, system, x, 0.0, 5.0, 0.25);
    });
    check_against_one_process([](auto system, line_state& x) {
        return odeint::integrate_adaptive(odeint::make_controlled(1e-11, 1e-11, stepper{}), system,
                                          x, 0.0, 5.0, 5.0);
    });
}

BOOST_AUTO_TEST_CASE(all_ranks_cut_a_fixed_step_for_an_impact_or_a_switch_on_one) {
    const problems::split_ring ring(MPI_COMM_WORLD);
    const any_velocity_force<line> force = [&](const line& q, const line& v, line& a,
                                               double /*t*/) {
        a = {-1, 0};
        if (ring.rank() == 0)
            a = {-1 - 1e8 * std::min(q[0], 0.0), v[1] > 0 ? -2.0 : 2.0};
    };
    rk::rkn_auto<line> automatic;
    const line_state x =
        advanced(automatic, rk::distributed(force), line_state{{0.5, 0}, {0, 1}}, 2, 19);
    // On rank 0 the ball is back where it fell from, and the block has stopped.
    const line right = ring.rank() == 0 ? line{0.5, 0.25} : line{-1.5, 2};
    BOOST_TEST(distance(x.first, right) < 0.01);
    BOOST_TEST((automatic.stats().cut_steps > 0 && automatic.stats().rough_steps > 0));
}

BOOST_AUTO_TEST_CASE(all_ranks_follow_a_mode_that_grows_from_below_the_tolerance_on_one) {
    const bool has_seed = problems::split_ring(MPI_COMM_WORLD).rank() == 0;
    const any_force<line> unstable = [=](const line& q, line& a) {
        a[0] = has_seed ? 400 * q[0] : 0;
    };
    line_state x = has_seed ? line_state{{1e-20, 1}, {20e-20, 0}} : line_state{{1}, {0}};
    odeint::integrate_adaptive(odeint::make_controlled(1e-8, 1e-8, stepper{}),
                               rk::distributed(unstable), x, 0.0, 2.0, 0.01);
    BOOST_TEST(std::abs(x.first[0] / (has_seed ? 1e-20 * std::exp(40.0) : 1) - 1) < 1e-2);
}

BOOST_AUTO_TEST_CASE(the_reductions_are_as_the_manual_counts_them) {
    line_state x = problems::split_ring(MPI_COMM_WORLD).start(pendulums);
    const auto system = sabotaged([](line& /*a*/) {});
    stepper fixed;
    reductions = 0;
    fixed.do_step(system, x, 0, 0.1);
    BOOST_TEST(reductions == fixed.stats().iterations + 4);
    auto controlled = odeint::make_controlled(1e-6, 1e-6, stepper{});
    double t = 0;
    double dt = 0.1;
    reductions = 0;
    controlled.try_step(system, x, t, dt);
    BOOST_TEST(reductions == controlled.stats().iterations + 6);
}

BOOST_AUTO_TEST_CASE(trouble_on_one_rank_makes_every_rank_throw) {
    const problems::split_ring ring(MPI_COMM_WORLD);
    const line_state start = ring.start(pendulums);
    line_state x = start;
    stepper method;
    const auto poisoned = sabotaged([](line& a) { a[1] = not_a_number; });
    BOOST_TEST(
        throws_with<rk::convergence_error>("NaN", [&] { method.do_step(poisoned, x, 0, 0.1); }));
    BOOST_TEST(throws_with<rk::convergence_error>("collapsed", [&] {
        odeint::integrate_adaptive(odeint::make_controlled(1e-6, 1e-6, method), poisoned, x, 1.0,
                                   2.0, 0.1);
    }));
    const auto throwing = sabotaged([](line& /*a*/) { throw std::domain_error("mine"); });
    BOOST_TEST(throws_with<std::exception>(ring.rank() == 0 ? "mine" : "another rank",
                                           [&] { method.do_step(throwing, x, 0, 0.1); }));
    BOOST_TEST(state_distance(x, start) == 0);
    if (ring.rank() == 0)
        x.second.pop_back();
    BOOST_TEST(refuses("state", [&] { method.do_step(poisoned, x, 0, 0.1); }));
}

BOOST_AUTO_TEST_CASE(so_does_an_exception_from_any_call_of_the_force) {
    const problems::split_ring ring(MPI_COMM_WORLD);
    int calls = 0;
    int fatal = 0;
    // The load jumps between two steps, which makes the judge probe again.
    double load = 0;
    const auto system = rk::distributed(any_force<line>([&](const line& q, line& a) {
        ring(q, a);
        a[0] += load;
        if (++calls == fatal && ring.rank() == 0)
            throw std::domain_error("mine");
    }));
    const auto check = [&](auto run) {
        const auto start = [&] {
            line_state x = ring.start(pendulums);
            calls = 0, load = 0;
            run(x);
        };
        fatal = 0;
        start();
        for (fatal = calls; fatal > 0; --fatal)
            BOOST_TEST(
                throws_with<std::exception>(ring.rank() == 0 ? "mine" : "another rank", start),
                "call " << fatal);
    };
    check([&](line_state& x) {
        line_state error = x;
        stepper{}.do_step(system, x, 0, 0.1, error);
    });
    check([&](line_state& x) {
        auto controlled = odeint::make_controlled(1e-6, 1e-6, stepper{});
        for (double t = 0; load < 2; ++load) {
            double dt = 0.05;
            controlled.try_step(system, x, t, dt);
        }
    });
    check([&](line_state& x) {
        const rk::event<line> clock{[](const line&, const line&, double t) { return t; }};
        rk::integrate_events(odeint::make_dense_output(1e-6, 1e-6, stepper{}), system, x, 0, 0.1,
                             0.1, {clock});
    });
}

BOOST_AUTO_TEST_CASE(so_does_a_wrong_size_in_dense_output_or_an_output_state) {
    const problems::split_ring ring(MPI_COMM_WORLD);
    const line_state start = ring.start(pendulums);
    line_state uneven = start;
    if (ring.rank() == 0)
        uneven.second.pop_back();
    const auto system = sabotaged([](line& /*a*/) {});
    BOOST_TEST(refuses("state", [&] { stepper{}.do_step(system, start, 0, uneven, 0.1); }));
    BOOST_TEST(refuses("state", [&] {
        odeint::integrate_adaptive(odeint::make_dense_output(1e-6, 1e-6, stepper{}), system, uneven,
                                   0.0, 1.0, 0.1);
    }));
}

BOOST_AUTO_TEST_CASE(an_ensemble_on_ranks_has_the_serial_result_bit_for_bit) {
    menagerie::herd serial(1, 23);
    menagerie::herd shared = serial;
    const auto expected = serial.run(rk::distributed_members(serial.system(), MPI_COMM_SELF), 1e-6,
                                     menagerie::halfway);
    const auto found =
        shared.run(rk::distributed_members(shared.system()), 1e-6, menagerie::halfway);
    BOOST_TEST((shared.members == serial.members));
    BOOST_TEST(std::equal(found.begin(), found.end(), expected.begin(), menagerie::same));
    BOOST_TEST((found[menagerie::doomed].error && !found[menagerie::smooth].hits.empty()));
}
