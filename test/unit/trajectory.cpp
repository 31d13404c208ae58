#include "support.hpp"

#include <iomanip>
#include <locale>
#include <sstream>

namespace {

struct decimal_comma : std::numpunct<char> {
    [[nodiscard]] char do_decimal_point() const override { return ','; }
    [[nodiscard]] char do_thousands_sep() const override { return '.'; }
    [[nodiscard]] std::string do_grouping() const override { return "\3"; }
};

} // namespace

BOOST_AUTO_TEST_CASE(it_keeps_every_nth_state_though_passed_by_value) {
    const rk::trajectory<plane> path(3);
    plane_state x = circle(0);
    odeint::integrate_const(order_16<plane>{}, oscillator{},
                            std::pair<plane&, plane&>{x.first, x.second}, 0.0, 4.0, 0.5, path);
    BOOST_TEST(path.times() == (line{0, 1.5, 3}));
    BOOST_TEST(state_distance(path.states().at(2), circle(3)) < 1e-14);
    BOOST_TEST(refuses("stride", [] { return rk::trajectory<plane>(0); }));
}

BOOST_AUTO_TEST_CASE(csv_round_trips_in_any_locale) {
    const line values{12345.1, 1.0 / 3, -2.5e-300, 1e22, 0.1 + 0.2};
    const rk::trajectory<line> path;
    path(line_state{{values[1], values[2]}, {values[3], values[4]}}, values[0]);

    const std::locale previous =
        std::locale::global(std::locale(std::locale::classic(), new decimal_comma));
    std::ostringstream out;
    out << std::fixed << std::setprecision(2) << std::setw(40);
    path.write_csv(out);
    std::locale::global(previous);

    std::istringstream in(out.str());
    std::string field;
    std::getline(in, field);
    BOOST_TEST(field == "t,q0,q1,v0,v1");
    line read;
    while (std::getline(in, field, ','))
        read.push_back(std::stod(field));
    BOOST_TEST(read == values);
}

BOOST_AUTO_TEST_CASE(a_recorder_keeps_flat_states) {
    const rk::recorder<line> path;
    path(plane{1, 0.5}, 2);
    std::ostringstream out;
    path.write_csv(out);
    BOOST_TEST(out.str() == "t,x0,x1\n2,1,0.5\n");
}

BOOST_AUTO_TEST_CASE(what_cannot_be_written_is_reported) {
    rk::trajectory<line> path;
    path(line_state{{1}, {2}}, 0);
    std::ostream broken(nullptr);
    BOOST_TEST(throws_with<std::ios_base::failure>("could not be written",
                                                   [&] { path.write_csv(broken); }));
    path(line_state{{1, 2}, {3, 4}}, 1);
    std::ostringstream out;
    BOOST_TEST(refuses("a recorded state", [&] { path.write_csv(out); }));
    path.clear();
    path.write_csv(out);
    BOOST_TEST(out.str() == "t\n");
}
