// Eigen takes its memory from malloc, so it reports through its own switch.
#define EIGEN_RUNTIME_NO_MALLOC
#define eigen_assert(condition) ((condition) ? void() : void(++eigen_complaints))
inline int eigen_complaints = 0;

#include "support.hpp"

#include <cstdlib>
#include <new>

namespace {

int allocations = 0;

void* allocate(std::size_t size, std::size_t alignment) {
    ++allocations;
    void* memory = std::aligned_alloc(alignment, (size / alignment + 1) * alignment);
    return memory != nullptr ? memory : throw std::bad_alloc();
}

template <class Stepper, class System>
int allocations_after_the_first_step(System system, std::size_t size) {
    Stepper stepper;
    line_state x = problems::half_sine(size);
    stepper.do_step(system, x, 0, 0.5);
    allocations = eigen_complaints = 0;
    Eigen::internal::set_is_malloc_allowed(false);
    for (int n = 0; n < 60; ++n) {
        if (n == 30)
            x.first[0] += 0.5;
        stepper.do_step(system, x, 0, n % 10 == 0 ? 0.3 : 0.5);
    }
    Eigen::internal::set_is_malloc_allowed(true);
    return allocations + eigen_complaints;
}

} // namespace

void* operator new(std::size_t size) {
    return allocate(size, alignof(std::max_align_t));
}
void* operator new(std::size_t size, std::align_val_t alignment) {
    return allocate(size, static_cast<std::size_t>(alignment));
}
BOOST_NOINLINE void operator delete(void* memory) noexcept {
    std::free(memory);
}
BOOST_NOINLINE void operator delete(void* memory, std::size_t /*size*/) noexcept {
    std::free(memory);
}
BOOST_NOINLINE void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept {
    std::free(memory);
}
BOOST_NOINLINE void operator delete(void* memory, std::size_t /*size*/,
                                    std::align_val_t /*alignment*/) noexcept {
    std::free(memory);
}

BOOST_AUTO_TEST_CASE(the_counters_see_allocations) {
    const auto copying = [](const line& q, line& a) { a = line(q.size()); };
    const auto with_eigen = [](const line& /*q*/, line& a) {
        a[0] = Eigen::VectorXd::Zero(9).eval()(0);
    };
    BOOST_TEST((allocations_after_the_first_step<order_16<line>>(any_force<line>(copying), 3) > 0));
    BOOST_TEST(
        (allocations_after_the_first_step<order_16<line>>(any_force<line>(with_eigen), 3) > 0));
}

BOOST_AUTO_TEST_CASE_TEMPLATE(only_the_first_step_allocates, Solver, all_solvers) {
    using stepper = rk::rkn_tfc<line, rk::gauss<3>, Solver>;
    for (const std::size_t size : {3U, 60U}) {
        BOOST_TEST(allocations_after_the_first_step<stepper>(problems::fpu_chain{}, size) == 0);
        BOOST_TEST(allocations_after_the_first_step<stepper>(rk::vectorized(problems::fpu_chain{}),
                                                             size) == 0);
        if constexpr (!std::is_same_v<Solver, rk::fixed_point>) {
            const problems::beam beam{size};
            BOOST_TEST(allocations_after_the_first_step<stepper>(
                           rk::with_jacobian(beam, beam.jacobian()), size) == 0);
        }
    }
}
