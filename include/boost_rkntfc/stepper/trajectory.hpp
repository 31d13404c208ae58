#pragma once

#include <boost_rkntfc/core/errors.hpp>
#include <boost_rkntfc/system/shape.hpp>
#include <boost_rkntfc/system/state.hpp>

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

namespace boost_rkntfc {

/// An observer that keeps every `stride`-th time and state, starting with the first. Copies share
/// one record, since odeint takes observers by value.
template <class Coor>
class trajectory {
public:
    using state_type = std::pair<Coor, Coor>;
    using time_type = detail::scalar_of<Coor>;

    explicit trajectory(std::size_t stride = 1) : stride_(stride) {
        if (stride == 0)
            detail::refuse("a trajectory's stride must be at least 1");
    }

    template <class State, detail::if_state<State> = 0>
    void operator()(const State& x, const time_type& t) const {
        if (record_->seen++ % stride_ != 0)
            return;
        state_type copy{};
        detail::conform_state(copy, x);
        detail::require_size(copy, x, "the trajectory's Coor");
        detail::require_size(x, x, "the state");
        detail::copy_state(x, copy);
        record_->states.push_back(std::move(copy));
        record_->times.push_back(t);
    }

    [[nodiscard]] std::size_t size() const { return record_->times.size(); }
    [[nodiscard]] const std::vector<time_type>& times() const { return record_->times; }
    [[nodiscard]] const std::vector<state_type>& states() const { return record_->states; }
    void clear() { *record_ = {}; }

    /// Writes the columns t, q0, q1, ..., v0, v1, ... with enough digits to read each number back
    /// exactly, whatever the stream's locale and flags. Throws `std::ios_base::failure` if it
    /// cannot.
    void write_csv(std::ostream& out) const {
        const std::size_t width = size() == 0 ? 0 : detail::size_of(states().front().first);
        for (const state_type& x : states())
            detail::require_size(x, states().front(), "a recorded state");
        std::string header = "t";
        for (const char* name : {",q", ",v"})
            for (std::size_t i = 0; i < width; ++i)
                header += name + std::to_string(i);
        write_line(out, header);

        std::ostringstream line;
        line.imbue(std::locale::classic());
        line.precision(std::numeric_limits<time_type>::max_digits10);
        const auto append = [&](const time_type& value) { line << ',' << value; };
        for (std::size_t row = 0; row < size(); ++row) {
            line.str({});
            line << times()[row];
            detail::for_each_scalar(states()[row].first, append);
            detail::for_each_scalar(states()[row].second, append);
            write_line(out, line.str());
        }
        if (!out.flush())
            throw std::ios_base::failure(
                detail::message("the trajectory could not be written to the stream"));
    }

private:
    struct record {
        std::vector<time_type> times;
        std::vector<state_type> states;
        std::uint64_t seen = 0;
    };

    static void write_line(std::ostream& out, const std::string& text) {
        out.write(text.data(), static_cast<std::streamsize>(text.size())).put('\n');
    }

    std::size_t stride_;
    std::shared_ptr<record> record_ = std::make_shared<record>();
};

} // namespace boost_rkntfc
