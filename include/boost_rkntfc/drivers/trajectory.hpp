#pragma once

#include <boost_rkntfc/core/boxed.hpp>
#include <boost_rkntfc/state/tangent_state.hpp>

#include <cstddef>
#include <cstdint>
#include <ios>
#include <limits>
#include <locale>
#include <memory>
#include <ostream>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

BOOST_RKNTFC_BEGIN_NAMESPACE

/// An observer that keeps every `stride`-th time and state, starting with the first. The state is a
/// pair, a flat container or a `tangent_state`. Copies share one record, since odeint takes
/// observers by value.
template <class State>
class recorder {
public:
    using state_type = State;
    using time_type =
        detail::scalar_of<decltype(detail::momentum(detail::motion_of(std::declval<State&>())))>;

    explicit recorder(std::size_t stride = 1) : stride_(stride) {
        if (stride == 0)
            detail::refuse("a recorder's stride must be at least 1");
    }

    template <class Given>
    void operator()(const Given& given, const time_type& t) const {
        using namespace detail;
        const auto& x = motion_of(given);
        constexpr bool fits = has_halves<plain_t<decltype(x)>> == has_positions &&
                              (has_tangents<Given> || !has_tangents<State>);
        static_assert(fits, "boost_rkntfc: trajectory<Coor> keeps pairs; for a flat state or one "
                            "with tangents, use recorder<State> with the run's type of state");
        if constexpr (fits) {
            if (record_->seen++ % stride_ != 0)
                return;
            off_stack<State> copy;
            auto& motion = motion_of(*copy);
            conform_state(motion, x);
            require_size(motion, x, "the recorder's state");
            require_size(x, x, "the state");
            copy_state(x, motion);
            if constexpr (has_tangents<State>)
                copy->tangents = given.tangents;
            record_->states.push_back(std::move(*copy));
            record_->times.push_back(t);
        }
    }

    [[nodiscard]] std::size_t size() const { return record_->times.size(); }
    [[nodiscard]] const std::vector<time_type>& times() const { return record_->times; }
    [[nodiscard]] const std::vector<state_type>& states() const { return record_->states; }
    void clear() { *record_ = {}; }

    /// Writes the columns t, q0, q1, ..., v0, v1, ..., or t, x0, x1, ... for a flat state. Row i of
    /// tangent j follows as di_j. Each number has enough digits to be read back exactly, whatever
    /// the stream's locale and flags. Throws `std::ios_base::failure` if it cannot.
    void write_csv(std::ostream& out) const {
        for (const State& x : states()) {
            detail::require_size(detail::motion_of(x), detail::motion_of(states().front()),
                                 "a recorded state");
            if (tangent_shape(x) != tangent_shape(states().front()))
                detail::refuse("the recorded tangents differ in shape");
        }
        write_line(out, size() == 0 ? "t" : header(states().front()));

        std::ostringstream line;
        line.imbue(std::locale::classic());
        line.precision(std::numeric_limits<time_type>::max_digits10);
        const auto append = [&](const time_type& value) { line << ',' << value; };
        for (std::size_t row = 0; row < size(); ++row) {
            line.str({});
            line << times()[row];
            const State& x = states()[row];
            detail::for_each_scalar(detail::position(detail::motion_of(x)), append);
            detail::for_each_scalar(detail::momentum(detail::motion_of(x)), append);
            if constexpr (detail::has_tangents<State>)
                for (const time_type& entry : x.tangents.reshaped())
                    append(entry);
            write_line(out, line.str());
        }
        if (!out.flush())
            throw std::ios_base::failure(
                detail::message("the trajectory could not be written to the stream"));
    }

private:
    static constexpr bool has_positions =
        detail::has_halves<detail::plain_t<decltype(detail::motion_of(std::declval<State&>()))>>;

    struct record {
        std::vector<time_type> times;
        std::vector<state_type> states;
        std::uint64_t seen = 0;
    };

    static std::pair<Eigen::Index, Eigen::Index> tangent_shape([[maybe_unused]] const State& x) {
        if constexpr (detail::has_tangents<State>)
            return {x.tangents.rows(), x.tangents.cols()};
        else
            return {0, 0};
    }

    static std::string header(const State& x) {
        std::string names = "t";
        const auto add = [&](const char* name, const auto& half) {
            for (std::size_t i = 0; i < detail::size_of(half); ++i)
                names += name + std::to_string(i);
        };
        add(",q", detail::position(detail::motion_of(x)));
        add(has_positions ? ",v" : ",x", detail::momentum(detail::motion_of(x)));
        const auto [rows, columns] = tangent_shape(x);
        for (Eigen::Index j = 0; j < columns; ++j)
            for (Eigen::Index i = 0; i < rows; ++i)
                names += ",d" + std::to_string(i) + '_' + std::to_string(j);
        return names;
    }

    static void write_line(std::ostream& out, const std::string& text) {
        out.write(text.data(), static_cast<std::streamsize>(text.size())).put('\n');
    }

    std::size_t stride_;
    std::shared_ptr<record> record_ = std::make_shared<record>();
};

/// The recorder of positions and velocities.
template <class Coor>
class trajectory : public recorder<std::pair<Coor, Coor>> {
public:
    explicit trajectory(std::size_t stride = 1) : recorder<std::pair<Coor, Coor>>(stride) {}
};

BOOST_RKNTFC_END_NAMESPACE
